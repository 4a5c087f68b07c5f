"""A start from an earlier fit, of the same network without its latest snapshots."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.factors import Indices
from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.units import rescaled

# One chain's variables over the new network's nodes and the earlier snapshots. A new node has the
# label -1, and NaN in the others.
Earlier = Mapping[str, Any]
_INTERCEPT_STEPS = 3


def carried_labels(earlier: Indices, greedy: Indices, present: NDArray[np.bool_]) -> Indices:
    """(time, node): the earlier labels, carried to the new snapshots and nodes.

    A node keeps its group, unless the `greedy` partition of the whole network moves it. It then
    takes the group that its new part had most of, or a new one if that part is new.
    """
    n_old, count, n_parts = len(earlier), int(earlier.max()) + 1, int(greedy.max()) + 1
    known = np.where(present[:n_old], earlier, -1)
    usual = overlaps(greedy[:n_old], known, n_parts, count).largest()
    is_new = np.bincount(greedy[:n_old][known >= 0], minlength=n_parts) == 0
    of_part = np.where(is_new, count + np.cumsum(is_new) - 1, usual)
    labels = of_part[greedy]
    labels[:n_old] = np.where(earlier >= 0, earlier, labels[:n_old])
    for t in range(n_old, len(labels)):
        labels[t] = np.where(greedy[t] == greedy[t - 1], labels[t - 1], labels[t])
    return labels


def resume(
    problem: Problem, earlier: Earlier, labels: Indices, rng: np.random.Generator
) -> Approximation:
    """The approximation at these (time, node) labels, with all else where it was."""
    values, spec = rescaled(problem.model, earlier, 1 / problem.unit), problem.spec
    old_means, positions = values["group_mean"], values["positions"]
    used = np.arange(spec.max_groups) if "group_mean" in problem.held else np.unique(labels)
    is_old = used <= earlier["labels"].max()
    labels = np.minimum(np.searchsorted(used, labels), spec.max_groups - 1).astype(np.int32)
    used, is_old = used[: spec.max_groups], is_old[: spec.max_groups]

    means, sd = (
        old_means[np.minimum(used, len(old_means) - 1)],
        np.sqrt(np.median(values["group_var"])),
    )
    for k in np.flatnonzero(~is_old):  # near where its members were
        places = positions[-1, (labels == k).any(axis=0) & (earlier["labels"][-1] >= 0)]
        means[k] = places.sum(axis=0) / max(len(places), 1) + rng.normal(0, sd, spec.latent_dims)
    start = Approximation(problem, np.ascontiguousarray(labels.T[problem.order]), means, rng)

    groups, paths, n_old = start.groups, start.paths, len(positions)
    groups.scale[is_old] = groups.shape[is_old] * values["group_var"][used[is_old]]
    groups.blend = float(1 - values["memory"] if spec.memory else values["blend"])
    for name in ("mean_var", "var_scale"):
        setattr(groups, name, float(values[name]))
    held = positions.swapaxes(0, 1)[problem.order]
    paths.mean[:, :n_old, 0] = np.where(np.isnan(held), paths.mean[:, :n_old, 0], held)
    paths.var[:, :, 0] = (1 / groups.precision)[paths.group[:, :, 0]] / 2
    start.predictor.baseline = float(values["intercept"] + problem.centre_shift(values))
    for name in start.predictor.sides:
        effects = start.predictor.effects[name]
        effects.mean = np.nan_to_num(values[name])[problem.order]
        effects.spread = float(values[f"{name}_var"])
    start.count()
    start.fit_intercept(_INTERCEPT_STEPS)
    return start
