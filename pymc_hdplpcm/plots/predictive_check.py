"""A statistic of the network beside its values in networks simulated from the fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pymc_hdplpcm.plots import canvas
from pymc_hdplpcm.plots.palette import INK
from pymc_hdplpcm.plots.view import require_fit
from pymc_hdplpcm.results import Communities, PredictiveChecks
from pymc_hdplpcm.results.naming import time_names

# The heading of each statistic, and what its values are.
STATISTICS = {
    "density": ("Density", "Share of pairs that are tied"),
    "transitivity": ("Transitivity", "Share of two-step paths closed"),
    "persistence": ("Persistence", "Share of ties kept"),
    "reciprocity": ("Reciprocity", "Share of ties returned"),
    "degree_sd": ("Spread of degrees", "Standard deviation"),
    "mean_geodesic": ("Mean distance", "Steps between connected nodes"),
    "weight_mean": ("Mean weight", "Mean over pairs"),
    "weight_sd": ("Spread of weights", "Standard deviation"),
    "degrees": ("Degrees", "Nodes in a snapshot"),
    "out_degrees": ("Out-degrees", "Nodes in a snapshot"),
    "geodesics": ("Distances", "Share of pairs"),
}
_MOST_BARS = 40
_BAND = "#b5cfea"


def predictive_check(
    checks: Communities | PredictiveChecks, statistic: str = "degrees", *, ax: Axes | None = None
) -> Axes:
    """The observed statistic, and the central 90% of its replicates.

    Single numbers are drawn by snapshot, and distributions as their mean over the snapshots.

    Parameters
    ----------
    checks
        A fit, or its `predictive_checks()`. They are slow to make, so pass them to draw several.
    statistic
        The name of one of the checks.

    Examples
    --------
    >>> checks = communities.predictive_checks(max_draws=20)
    >>> ax = hdp.plots.predictive_check(checks, "density")
    >>> ax.figure.savefig("density.png")
    """
    if not isinstance(checks, PredictiveChecks):
        require_fit(checks)
        checks = checks.predictive_checks()
    if statistic not in checks.observed:
        raise ValueError(f"Choose a statistic from {list(checks.observed)}; got {statistic!r}.")
    observed, replicated = checks.observed[statistic], checks.replicated[statistic]
    if observed.ndim == 2:
        observed, replicated = observed.mean("time"), replicated.mean("time")
    along, seen, drawn = str(observed.dims[0]), observed.to_numpy(), replicated.to_numpy()
    heading, meaning = STATISTICS.get(statistic, (statistic, ""))
    ax = canvas.prepare(ax, 5.6, 3.6)
    is_in = statistic == "degrees" and "out_degrees" in checks.observed
    canvas.title(ax, "In-degrees" if is_in else heading)

    x, band = np.arange(len(seen)), np.full((2, len(seen)), np.nan)
    known = ~np.isnan(drawn).all(axis=0)
    if not known.any():
        return canvas.say_empty(ax, "Not defined for this network")
    band[:, known] = np.nanquantile(drawn[:, known], [0.05, 0.95], axis=0)
    label = "Simulated (90%)"
    if len(x) <= _MOST_BARS:
        ax.use_sticky_edges = False
        low, high = band[:, known]
        ax.bar(x[known], high - low, 0.6, low, color=_BAND, edgecolor=_BAND, label=label)
        ax.plot(x, seen, "o", color=INK, markersize=4, label="Observed")
    else:
        ax.fill_between(x, band[0], band[1], color=_BAND, linewidth=0, label=label)
        ax.plot(x, seen, color=INK, linewidth=1, label="Observed")
    ax.set_xlim(-0.7, len(x) - 0.3)
    ax.set_ylim(min(0, ax.get_ylim()[0]), 1.22 * ax.get_ylim()[1])
    if along == "time":
        canvas.time_axis(ax, time_names(list(observed.indexes["time"])))
    elif along == "distance":
        ax.set_xticks(x, observed[along].to_numpy())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    across = {"time": "Snapshot", "distance": "Steps between two nodes", "degree": "Ties of a node"}
    kind = " (variational approximation)" if checks.variational else ""
    canvas.captions(ax, across.get(along, along) + kind, meaning)
    ax.legend(loc="upper right", ncols=2, frameon=False, fontsize=8, borderaxespad=0)
    return ax
