"""Events against what happened: planted in a block model, in football, and in the paper's networks.

python -m benchmarks.events [--fits FOLDER] [--alliances CSV] [planted] [football] [findings]
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pymc_hdplpcm as hdp
from benchmarks.fits import add_folder_flag, auto_fit
from benchmarks.measuring import warm_up
from benchmarks.networks import LABELLED
from benchmarks.planted import simulate_planted

# The rules were developed on the seeds below these.
PLANTED_SEEDS = range(10, 20)
# The events settle long before the default budget ends.
_SECONDS = 20

# Model-labelled from the paper's text: a snapshot, and a few members of each community it names.
STORYLINES = {
    "Essos": (2, ["DAENERYS", "JORAH"]),
    "King's Landing": (2, ["TYRION", "CERSEI", "JOFFREY"]),
    "The Wall": (2, ["JON", "SAM"]),
    "Stannis": (2, ["STANNIS", "DAVOS", "MELISANDRE"]),
    "Bran": (3, ["BRAN", "JOJEN", "MEERA"]),
}
ALLIANCES = {
    "West": (1960, ["Belgium", "Netherlands", "Norway", "Italy"]),
    "East": (1960, ["Russia", "Poland", "Czechoslovakia"]),
    "Americas": (1960, ["Brazil", "Mexico", "Argentina"]),
    "Arab League": (1960, ["Egypt", "Syria", "Saudi Arabia"]),
    "Africa": (1960, ["Senegal", "Niger", "Chad"]),
}


def planted(folder: Path | None) -> None:
    for seed in PLANTED_SEEDS:
        network, labels, events = simulate_planted(random_seed=seed)
        communities, _ = auto_fit(f"planted{seed}", network, 0, folder, max_time=_SECONDS)
        likely = communities.events(level="blocs").query("probability > 0.5")
        found = Counter(zip(likely["event"], likely["time"], strict=True))
        true = Counter(events.items())
        print(
            f"seed {seed}: ARI {hdp.adjusted_rand_index(communities.blocs(), labels):.3f}, "
            f"settled {communities.settled}, least probability {likely['probability'].min():.2f}, "
            f"missed {list(true - found)}, false {list(found - true)}",
            flush=True,
        )


def football(folder: Path | None, seed: int) -> None:
    network, truth, names = LABELLED["football"]()
    communities, _ = auto_fit("football", network, seed, folder)
    for event in communities.events(level="blocs").itertuples():
        t, teams = network.times.index(event.time), np.isin(network.nodes, event.members)
        before, after = (
            dict(Counter(names[k] if k >= 0 else "none" for k in truth[s, teams]))
            for s in (t - 1, t)
        )
        dates = {season: round(share, 2) for season, share in event.dates.items()}
        print(f"{event.time} {event.event} {event.probability:.2f} {dates}: {before} to {after}")
    is_judged, moved = _judged(truth), _parts_from_most(truth, truth)
    said = _parts_from_most(communities.blocs().to_numpy(), truth)
    both, either = (moved & said)[is_judged].sum(), moved[is_judged].sum() + said[is_judged].sum()
    print(f"Teams that part from most of their conference: F1 {2 * both / either:.2f}")


def _parts_from_most(labels: NDArray[np.int64], truth: NDArray[np.int64]) -> NDArray[np.bool_]:
    """(step, team): whether a team is no longer with most of its labelled companions."""
    is_labelled = (truth[:-1] >= 0) & (truth[1:] >= 0)
    together = labels[:, :, None] == labels[:, None]
    companions = together[:-1] & is_labelled[:, None]
    return is_labelled & (2 * (companions & together[1:]).sum(axis=2) < companions.sum(axis=2))


def _judged(truth: NDArray[np.int64]) -> NDArray[np.bool_]:
    """(step, team): not in a conference that splits into equal halves."""
    is_judged = np.ones(truth[1:].shape, dtype=bool)
    for row, before, after in zip(is_judged, truth, truth[1:], strict=False):
        for conference in np.unique(before[before >= 0]):
            sizes = list(Counter(after[(before == conference) & (after >= 0)]).values())
            row[before == conference] = not (len(sizes) == 2 and sizes[0] == sizes[1])
    return is_judged


def findings(communities: hdp.Communities, expected: dict[str, tuple[int, list[str]]]) -> None:
    blocs = communities.blocs()
    homes = {name: np.unique(blocs.sel(time=t, node=who)) for name, (t, who) in expected.items()}
    for name, home in homes.items():
        shared = [other for other in homes if other != name and np.isin(homes[other], home).any()]
        verdict = "divided" if len(home) > 1 else f"with {shared}" if shared else "its own bloc"
        print(f"  {name}: {verdict}, {home}")
    print(communities)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["planted", "football", "findings"])
    parser.add_argument("--alliances", type=Path, help="alliance_v4.1_by_dyad_yearly.csv")
    parser.add_argument("--seed", type=int, default=0)
    add_folder_flag(parser)
    options = parser.parse_args()
    warm_up()
    if "planted" in options.parts:
        planted(options.fits)
    if "football" in options.parts:
        football(options.fits, options.seed)
    if "findings" in options.parts:
        network = hdp.datasets.load_game_of_thrones()
        findings(auto_fit("game_of_thrones", network, options.seed, options.fits)[0], STORYLINES)
        if options.alliances:
            network = hdp.datasets.load_alliances(options.alliances)
            findings(auto_fit("alliances", network, options.seed, options.fits)[0], ALLIANCES)


if __name__ == "__main__":
    main()
