"""The model's side of the report: checks of its fit, its parameters, and its settings."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from pymc_hdplpcm import plots
from pymc_hdplpcm.plots.coefficients import effects
from pymc_hdplpcm.plots.predictive_check import STATISTICS
from pymc_hdplpcm.report.figures import picture
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.results.naming import counted, joined, shown
from pymc_hdplpcm.spec import ModelSpec

# Simulating one snapshot costs its pairs of nodes, and as much again as this many pairs.
_OVERHEAD = 40_000
_MOST_PAIRS = 1.5e8
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_NODES = 20, 40, 1000
_CLOSE = 0.1
_FIGURES = ("degrees", "out_degrees", "geodesics", "density", "transitivity", "persistence")
_QUESTIONS = {
    "density": "the share of pairs that are tied",
    "transitivity": "how often a friend's friend is a friend",
    "persistence": "how many ties last into the next snapshot",
    "reciprocity": "how many ties are returned",
    "degree_sd": "how much nodes differ in their number of ties",
    "mean_geodesic": "the steps that it takes to reach another node",
    "weight_mean": "the average value of a pair",
    "weight_sd": "how much the values differ",
}
_CURES = {
    "degree_sd": ("sociality", "lets some nodes be more sociable than others"),
    "persistence": ("persistence", "lets a tie make itself likelier in the next snapshot"),
    "reciprocity": ("reciprocity", "lets a tie make its reverse likelier"),
}
_MEANINGS = {
    "intercept": "The baseline for two nodes at one spot; distance is subtracted from it",
    "blend": "How far a node is pulled to its group's centre in one step, from 0 to 1",
    "memory": "How much of its own place within its group a node keeps in one step, from 0 to 1",
    "dispersion": "The family's dispersion parameter",
    "weight_intercept": "The mean log weight of a tie between nodes with even odds of one",
    "weight_slope": "What a tie's mean log weight gains with each unit of its log odds",
}


def tie_parameters(spec: ModelSpec) -> list[str]:
    """What the ties of the fitted snapshots are predicted from."""
    return ["positions", *(name for name in spec.tie_dims if not name.endswith("_var"))]


def checks(communities: Communities, omitted: list[str]) -> dict[str, Any]:
    """As many replicates, on as many nodes, as a bounded amount of work allows."""
    network, spec = communities.network, communities.spec
    room = _MOST_PAIRS / network.n_times
    n_nodes = int(np.clip(np.sqrt(2 * room / _FEWEST_DRAWS), 100, _MOST_NODES))
    n_nodes = min(n_nodes, network.n_nodes)
    n_draws = int(np.clip(room / (n_nodes**2 / 2 + _OVERHEAD), _FEWEST_DRAWS, _MOST_DRAWS))
    with threadpool_limits(1):  # on a busy machine, threads slow these small products down
        found = communities.predictive_checks(max_draws=n_draws, max_nodes=n_nodes)
    if found.n_nodes < network.n_nodes:
        omitted.append(
            f"The checks use a random {found.n_nodes:,} of the {network.n_nodes:,} nodes."
        )
    rows, advice = [], []
    for name, part in found.to_frame().groupby("statistic", sort=False):
        # Rounding can leave a value just outside an interval of no width.
        slack = 1e-9 * part.observed.abs()
        above = int((part.observed > part.upper + slack).sum())
        below = int((part.observed < part.lower - slack).sum())
        miss = (part.observed - part["mean"]).abs().sum()
        grade, verdict = _verdict(
            above, below, len(part), miss < _CLOSE * part.observed.abs().sum()
        )
        option, gain = _CURES.get(name, ("", ""))
        if option == "reciprocity" and (communities.approximate or not spec.family.is_binary):
            option = ""  # it would be refused
        if option and grade == "fail" and above > below and not getattr(spec, option):
            advice.append(f"A fit with {option}=True (--{option}) {gain}.")
        rows.append(
            {
                "name": STATISTICS.get(name, (name,))[0],
                "question": _QUESTIONS.get(name, ""),
                "observed": _number(part.observed.mean()),
                "simulated": _number(part["mean"].mean()),
                "inside": f"{len(part) - above - below} of {len(part)}",
                "grade": grade,
                "verdict": verdict,
            }
        )
    pictures = [
        picture(
            partial(plots.predictive_check, found, name),
            *(4.4, 3),
            f"{STATISTICS[name][0]}, observed and simulated",
        )
        for name in (*_FIGURES, "reciprocity", "weight_mean", "weight_sd")
        if name in found.observed
    ]
    note, degree = found.note, network.degrees().mean()
    if degree * found.n_nodes / network.n_nodes < 1 <= degree:
        note += " So few ties fall among these nodes that only a gross misfit would show."
    missed = joined([row["question"] for row in rows if row["grade"] == "fail"])
    return {"missed": missed, "note": note, "rows": rows, "pictures": pictures, "advice": advice}


def parameters(communities: Communities, missing: list[str]) -> dict[str, Any]:
    """Means and 95% intervals: of the covariates' coefficients, and of the other scalars."""
    spec = communities.spec
    names = [name for name in _MEANINGS if name in spec.dims and name not in missing]
    return {
        "ratio": spec.family.ratio,
        "effects": [
            {
                "name": shown(name, 60),
                "positive": np.mean(draws > 0),
                "ratio": _summary(np.exp(np.clip(draws, -700, 700)), np.median),
            }
            | _summary(draws, np.mean)
            for name, draws in effects(communities)
        ],
        "scalars": [
            {"name": name, "meaning": _MEANINGS[name]}
            | _summary(communities.aligned(name)[name].to_numpy(), np.mean)
            for name in names
        ],
    }


def convergence(communities: Communities) -> list[dict[str, Any]]:
    return [
        {
            "name": shown(name, 80),
            "settled": row.settled,
            "r_hat": f"{row.r_hat:.3f} ({row.largest_r_hat})".replace("nan", "unknown"),
            "ess": f"{row.ess:,.0f} ({row.smallest_ess})".replace("nan", "unknown"),
        }
        for name, row in communities.diagnosis.table.iterrows()
    ]


def starts(communities: Communities, stored: Mapping[str, xr.Dataset]) -> list[dict[str, str]]:
    """Each start of a variational fit: its bound, and how far that is below the best."""
    if not communities.variational or "bound" not in stored.get("sample_stats", ()):
        return []
    bounds = stored["sample_stats"]["bound"].mean("draw").to_numpy()
    return [
        {"bound": _number(bound), "behind": _number(gap) if gap else "the best"}
        for bound, gap in zip(bounds, bounds.max() - bounds, strict=True)
    ]


def settings(communities: Communities, posterior: xr.Dataset) -> dict[str, str]:
    spec, sizes = communities.spec, posterior.sizes
    likelihood = None if communities.variational else "exact"
    if spec.likelihood != "exact":
        likelihood = f"approximate: case-control, {spec.controls} controls"
    run = "start" if communities.variational else "chain"
    rows = {
        "method": "variational approximation" if communities.variational else None,
        "family": spec.family.name,
        "likelihood": likelihood,
        "clustering": spec.clustering,
        "max_groups": None if spec.clustering == "none" else spec.max_groups,
        "latent_dims": spec.latent_dims,
        "sociality": "yes" if spec.sociality else "no",
        "persistence": "yes" if spec.persistence else "no",
        "varying_intercept": "yes" if spec.varying_intercept else None,
        "reciprocity": "yes" if spec.reciprocity else None,
        "uneven_steps": "yes" if spec.gaps else None,
        "draws": f"{counted(sizes['chain'], run)} of {sizes['draw']:,}",
        "random_seed": posterior.attrs.get("random_seed"),
    }
    return {name: shown(value) for name, value in rows.items() if value is not None}


def _verdict(above: int, below: int, total: int, is_close: bool) -> tuple[str, str]:
    """A grade and its words, from the snapshots that lie above and below the simulated range."""
    if 2 * (above + below) < total:
        return "pass", "Reproduced" if 5 * (above + below) <= total else "Mostly reproduced"
    if is_close:
        return "near", f"Missed, but by under {_CLOSE:.0%}"
    if min(above, below) > 0.25 * (above + below):
        return "fail", "Missed"
    return "fail", "The model gives too " + ("little" if above > below else "much")


def _summary(draws: Any, centre: Any) -> dict[str, str]:
    low, high = np.quantile(draws, [0.025, 0.975])
    return {"centre": _number(centre(draws)), "interval": f"{_number(low)} to {_number(high)}"}


def _number(value: float) -> str:
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:#.3g}".rstrip(".")
    return text.replace("-", "−")
