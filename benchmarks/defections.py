"""Planted defections, ordinary wandering, and communities that come back every night.

python -m benchmarks.defections [--seeds FIRST LAST]
"""

import argparse
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pymc_hdplpcm as hdp

Labels = NDArray[np.int64]


class Defection(NamedTuple):
    """`labels` is (time, node), -1 where absent. `members` are in another community from `time`."""

    network: hdp.DynamicNetwork
    labels: Labels
    time: int
    members: list[int]


def network_of(labels: Labels, inside: float, between: float, seed: int) -> hdp.DynamicNetwork:
    """With these chances of a tie inside the communities and between them."""
    present = labels >= 0
    chances = np.where(labels[:, :, None] == labels[:, None], inside, between)
    chances *= present[:, :, None] & present[:, None]
    upper = np.triu(np.random.default_rng(seed).random(chances.shape) < chances, 1)
    return hdp.DynamicNetwork(upper | upper.mT, present=present)


def simulate_defection(
    seed: int,
    *,
    share: float = 0.25,
    count: int = 4,
    size: int = 24,
    n_times: int = 8,
    wandering: float = 0.02,
    absence: float = 0.05,
) -> Defection:
    """A `share` of the first community goes over to the second, at a random date."""
    rng = np.random.default_rng(seed)
    time, now = int(rng.integers(1, n_times)), np.arange(count * size) // size
    labels = np.empty((n_times, now.size), np.int64)
    for t, row in enumerate(labels):
        moved = np.where(rng.random(now.size) < wandering, rng.integers(1, count, now.size), 0)
        last, now = now, (now + moved) % count
        if t == time:
            members = rng.permutation(np.flatnonzero(last == 0))
            members = members[: round(share * members.size)]
            now[members] = 1
        row[:] = np.where(rng.random(now.size) < absence, -1, now)
    seen = members[(labels[time - 1 : time + 1, members] >= 0).all(axis=0)]
    network = network_of(labels, 10 / size, 2 / (size * (count - 1)), seed)
    return Defection(network, labels, time, sorted(seen.tolist()))


def likely_events(network: hdp.DynamicNetwork) -> list[tuple[str, int, set[int]]]:
    fit = hdp.fit(network, auto=True, method="variational", random_seed=0, progressbar=False)
    events = fit.events(level="blocs").query("probability > 0.5")
    return list(zip(events["event"], events["time"], map(set, events["members"]), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    # The rules were developed on the seeds below these.
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 119))
    first, last = parser.parse_args().seeds
    n_found = n_false = n_of_wandering = 0
    for seed in range(first, last + 1):
        network, _, time, members = simulate_defection(seed)
        events = likely_events(network)
        overlaps = [
            len(who.intersection(members)) / len(who.union(members))
            for kind, date, who in events
            if (kind, date) == ("defection", time)
        ]
        is_found = max(overlaps, default=0) >= 2 / 3
        n_found, n_false = n_found + is_found, n_false + len(events) - is_found
        n_of_wandering += len(likely_events(simulate_defection(seed, share=0).network))
        print(f"seed {seed}: planted {time} {members}; found {events}", flush=True)
    print(
        f"Found with its date and members on {n_found} of {last + 1 - first} seeds, with {n_false} "
        f"other events. Wandering alone gave {n_of_wandering} events."
    )


if __name__ == "__main__":
    main()
