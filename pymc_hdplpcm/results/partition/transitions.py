"""Transition probabilities between communities, whether or not the draws hold `transitions`."""

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import SparseTable, overlaps
from pymc_hdplpcm.results.draws import Draw, Ints
from pymc_hdplpcm.results.partition.alignment import tally
from pymc_hdplpcm.results.partition.level import Level
from pymc_hdplpcm.results.room import require_room


def mean_transitions(level: Level) -> Floats:
    """(step, community, next community or another): posterior means; NaN from an empty one.

    Labels are matched in each snapshot, since a label can pass to other nodes between two. The
    model's transitions miss moves within a group, so those of blocs that part groups are counted.
    """
    draws, n_steps, other = level.draws, len(level.labels) - 1, level.count
    what = f"The transitions between {other:,} {level.dim}s"
    require_room(3 * n_steps * other**2, what, "Use `moves()`, or a coarser `level`.")
    moving = np.zeros((n_steps, other + 1, other + 1))
    for t, table in enumerate(moving):
        if level.parts_groups:
            nodes = np.flatnonzero((level.labels[t : t + 2] >= 0).all(axis=0))
            np.add.at(table, (level.matched(t, nodes), level.matched(t + 1, nodes)), 1)
            continue
        sizes = tally(level.sampled[:, t, level.labels[t] >= 0], draws.spec.max_groups)
        before, after = level.matches[:, t], level.matches[:, t + 1]
        after = np.where(after == other, before, after)  # a label that empties keeps its community
        if "transitions" in draws:
            drawn = draws["transitions"]
            drawn = drawn[level.indices, t] if drawn.ndim == 4 else drawn[level.indices]
            np.add.at(table, (before[:, :, None], after[:, None]), sizes[:, :, None] * drawn)
        else:
            for draw, *rows in zip(draws.each(level.indices), sizes, before, after, strict=True):
                _add_conditional_mean(table, draw, t, *rows)
    totals = moving[:, :other].sum(axis=2, keepdims=True)
    return moving[:, :other] / np.where(totals > 0, totals, np.nan)


def prior_weights(draw: Draw, gap: float) -> tuple[Floats, float]:
    """The Dirichlet prior of a row of transitions: a weight for each label, and one for staying."""
    spec = draw.draws.spec
    if spec.clustering == "hdp":
        total, rho = draw["alpha_kappa"], draw["rho"] ** gap
        return total * (1 - rho) * draw["global_weights"], total * rho
    each, extra = spec.priors.finite_weights
    return np.full(spec.max_groups, each), extra


def counted_moves(draw: Draw, t: int) -> SparseTable:
    """(label, next label): the moves that inform step t; in a finite model, those of all steps."""
    labels, spec = draw.draws.labels[draw.index], draw.draws.spec
    labels = labels[t : t + 2] if spec.clustering == "hdp" else labels
    return overlaps(labels[:-1], labels[1:], spec.max_groups, spec.max_groups)


def _add_conditional_mean(
    table: Floats, draw: Draw, t: int, sizes: Ints, before: Ints, after: Ints
) -> None:
    """The nodes expected to move, given the draw's labels and weights: counts plus the prior."""
    gaps = draw.draws.spec.gaps
    (base, stay), moves = prior_weights(draw, gaps[t] if gaps else 1.0), counted_moves(draw, t)
    shares = sizes / (np.bincount(moves.rows, moves.values, len(sizes)) + base.sum() + stay)
    np.add.at(table, (before[moves.rows], after[moves.columns]), shares[moves.rows] * moves.values)
    np.add.at(table, (before, after), shares * stay)
    table += np.outer(np.bincount(before, shares, len(table)), np.bincount(after, base, len(table)))
