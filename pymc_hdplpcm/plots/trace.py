"""The chains of one quantity, draw by draw."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from pymc_hdplpcm._compat import draw_trace, to_groups
from pymc_hdplpcm.plots import canvas
from pymc_hdplpcm.plots.palette import palette
from pymc_hdplpcm.plots.view import require_fit
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.results.naming import shown


def trace(communities: Communities, quantity: str = "intercept", *, ax: Axes | None = None) -> Axes:
    """ArviZ's trace plot, with one line a chain. Chains that have settled overlap like grass.

    In a variational fit the lines are its starts, and show their spread and nothing of convergence.

    Parameters
    ----------
    quantity
        A row of `communities.diagnosis.table`, or any scalar parameter.

    Examples
    --------
    >>> ax = hdp.plots.trace(communities, "log-likelihood")
    >>> ax.figure.savefig("trace.png")
    """
    require_fit(communities)
    found = traceable(communities)
    if quantity not in found:
        raise ValueError(f"Choose a quantity from {list(found)}; got {quantity!r}.")
    ax = canvas.prepare(ax, 6.4, 2.8)
    draw_trace(found[quantity], ax)
    for line, color in zip(ax.lines, palette(len(ax.lines)), strict=True):
        line.set(color=color, linewidth=0.8, alpha=0.8, linestyle="-")
    heading, table = shown(quantity[0].upper() + quantity[1:], 40), communities.diagnosis.table
    canvas.prepare(ax, 0, 0).set_title("")
    canvas.title(ax, heading)
    note = "Draw"
    if communities.variational:
        note = "Independent draws of a variational approximation, a line for each start"
    if quantity in table.index and table.loc[quantity].notna().all():
        note += f" (R-hat {table.r_hat[quantity]:.3f}, ESS {table.ess[quantity]:,.0f})"
    canvas.captions(ax, note)
    return ax


def traceable(communities: Communities) -> dict[str, NDArray[np.number]]:
    """(chain, draw) arrays of all that depends on neither the groups' numbers nor rotation."""
    groups = to_groups(communities.idata)
    posterior = groups["posterior"].transpose("chain", "draw", ...)
    found = {str(name): v.to_numpy() for name, v in posterior.data_vars.items() if v.ndim == 2}
    found |= {effect.name: effect.draws for effect in communities.spec.effects(posterior)}
    if "network_logp" in groups.get("sample_stats", ()):
        logp = groups["sample_stats"]["network_logp"].to_numpy()
        found["log-likelihood"] = logp if logp.ndim == 2 else logp[..., -1]
    if "bound" in groups.get("sample_stats", ()):
        found["bound"] = groups["sample_stats"]["bound"].to_numpy()
    if "n_groups" in posterior:
        found["mean group count"] = posterior["n_groups"].to_numpy().mean(axis=-1)
    return found
