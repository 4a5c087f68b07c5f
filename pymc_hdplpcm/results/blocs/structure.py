"""Whether a network has communities, is a continuum, or has nothing beyond chance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.blocs.levels import BlocLevels
from pymc_hdplpcm.results.blocs.model import LevelInput
from pymc_hdplpcm.results.blocs.separation import GAP, median_gap, widest_gap
from pymc_hdplpcm.results.blocs.shifts import Scope
from pymc_hdplpcm.results.draws import Ints, evenly_spaced

_JUDGED_DRAWS = 8
# Below this `leaning`, a bloc's members are alike. docs/benchmarks.md has its calibration.
_LEAST_LEANING = 0.012


@dataclass(frozen=True)
class Structure:
    """The verdict on whether there are communities at all.

    Attributes
    ----------
    kind
        "communities"; "continuum", if nodes differ by degrees and any division would cut
        somewhere; or "none", if no division does better than chance.
    message
        The verdict in words.
    evidence
        The log of the Bayes factor of the best division found against no division.
    gap
        The widest separation between blocs in the latent space, which is about 1 where they touch.
        NaN without blocs or positions.

    Examples
    --------
    >>> communities.structure().kind
    'communities'
    """

    kind: Literal["communities", "continuum", "none"]
    message: str
    evidence: float
    gap: float


def judge_structure(levels: BlocLevels) -> Structure:
    """Blocs that beat chance are communities, unless both the space and the ties say otherwise."""
    if levels.scale.evidence <= 0:
        return _without_blocs(levels)
    rows, blocs = evenly_spaced(len(levels.indices), _JUDGED_DRAWS), levels.blocs
    positions, evidence, gap = levels.positions(rows), levels.scale.evidence, np.nan
    if positions is not None:
        # Nothing holds a node without ties in one place, so it would blur any gap.
        drawn = (np.where(levels.degrees > 0, blocs.of_draw(row), -1) for row in rows)
        gap = median_gap(widest_gap, drawn, positions)
    if gap <= GAP and levels.model.likelihood.leaning(blocs.active) > _LEAST_LEANING:
        message = (
            "The network is a continuum: near nodes are tied more than chance would have it, but "
            "no gap parts them into communities. The blocs are one way to cut it, and no events "
            "are told."
        )
        return Structure("continuum", message, evidence, gap)
    message = "The network has communities: they stand apart, and chance does not explain them."
    return Structure("communities", message, evidence, gap)


def _without_blocs(levels: BlocLevels) -> Structure:
    """One group may hold a whole continuum, so a cut of the space itself is tried as well."""
    evidence, positions = levels.scale.evidence, levels.positions(levels.pilots)
    if positions is not None:
        everyone = np.minimum(levels.groups(levels.pilots[-1]), 0)
        parts = np.where(everyone < 0, -1, _quadrants(positions[-1]))
        evidence = max(
            evidence, levels.model.estimate([LevelInput(parts, Scope(everyone))]).evidence
        )
    if evidence > 0:
        message = (
            "The network is a continuum: near nodes are tied more than chance would have it, but "
            "the fit's groups form no communities. No events are told."
        )
        return Structure("continuum", message, evidence, np.nan)
    message = (
        "No real division was found: the ties show nothing beyond chance, given how active each "
        "node is. No events are told."
    )
    return Structure("none", message, evidence, np.nan)


def _quadrants(positions: Floats) -> Ints:
    """(node): on which side of the two main axes its mean position lies."""
    points = positions.mean(axis=0) - positions.mean(axis=(0, 1))
    axes = np.linalg.svd(points, full_matrices=False)[2][:2]
    return (points @ axes.T > 0) @ 2 ** np.arange(len(axes))
