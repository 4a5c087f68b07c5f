"""All factors of one start, and the pass that updates them."""

from copy import deepcopy

import numpy as np

from pymc_hdplpcm.kernels.candidate_chain import Moments, add_moments
from pymc_hdplpcm.kernels.factors import Doubles, GroupFactors, Indices, Singles
from pymc_hdplpcm.kernels.families import family_constants
from pymc_hdplpcm.kernels.lanes import padded
from pymc_hdplpcm.kernels.node_pass import (
    NOTHING,
    OtherFactors,
    PassOptions,
    PassSums,
    update_nodes,
)
from pymc_hdplpcm.kernels.panels import Panels, Partners, fill_panels, list_partners
from pymc_hdplpcm.spec.ties import Draw
from pymc_hdplpcm.variational.groups import VariationalGroups
from pymc_hdplpcm.variational.paths import certain_paths, draw_paths
from pymc_hdplpcm.variational.predictor import Predictor
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.scalars import DyadSample, Scalars
from pymc_hdplpcm.variational.together import JointSteps
from pymc_hdplpcm.variational.weights import Weights, expected_log_prior

_NODES_IN_A_TASK = 2048
# Panels fall off more slowly than ties do, since a node can be far from its group's mean.
_PANEL_DECAY = 0.7
_FARTHEST, _STEPS_IN_A_UNIT = 30, 16  # of the distances between groups
_EXACT_WITHIN = 3  # times the size of a panel: so many nodes are not sampled
_CAREFUL_SAMPLE = 8  # times the usual one
_NO_PANELS = Panels(np.ones((0,) * 4, np.float32), np.zeros((0, 0), np.int32))


class Approximation:
    """The variational posterior. It starts with nodes at the `means` of their `labels`."""

    def __init__(
        self, problem: Problem, labels: Indices, means: Doubles, rng: np.random.Generator
    ) -> None:
        self.problem, self.rng = problem, rng
        spec, held, var = problem.spec, problem.held, 1 / means.shape[1]
        self.groups = VariationalGroups(spec, held, means, var)
        self.weights = Weights(spec, held, len(means))
        self.predictor = Predictor(spec, held)
        self.paths = certain_paths(labels, self.groups.mean, 1 / self.groups.precision)
        self.joint_steps = JointSteps(problem.listed, rng)
        self.scalars, self.sample = Scalars(problem), DyadSample(problem, rng)
        self.shifts = self._shifts()
        self.count()

    def copy(self) -> "Approximation":
        shared = self.problem, self.problem.held, self.rng, self.sample
        replaced = self.prior, self.moments, self.shifts  # never changed in place
        return deepcopy(self, {id(part): part for part in (*shared, *replaced)})

    def count(self) -> None:
        """Bring the expected sums up to date with the paths."""
        count, n_dims = self.groups.mean.shape
        shapes = (), (n_dims,), (n_dims,), (), (), ()
        self.moments = Moments(*(np.zeros((2, count, *shape)) for shape in shapes))
        self.prior = self.weights.uncounted()
        self.entropy = add_moments(self.paths, self.moments, self.prior, self.groups.has_memory)

    def update_factors(
        self, rate: float, *, relabels: bool, proposes: int = NOTHING, care: int = 1
    ) -> None:
        """One pass over all factors but the scalars. It need not raise the bound.

        It takes `rate` times the Newton steps, and `care` times the usual panels.
        """
        slopes = self.visit_nodes(rate, care, relabels=relabels, proposes=proposes)
        self.joint_steps.take(self.paths, self.groups, self.predictor, slopes, rate)
        self.predictor.update(slopes, rate)
        self.count()
        self.groups.update(self.moments)
        self.prior = self.weights.update(self.prior)

    def update_scalars(self, *, is_careful: bool = False) -> None:
        if self.scalars.names:
            sample = self.sample
            if is_careful:
                sample = DyadSample(self.problem, self.rng, _CAREFUL_SAMPLE)
            self.predictor.baseline = self.scalars.update(self.problem, sample, self._draw())
            self.shifts = self._shifts()

    def fit_intercept(self, n_steps: int) -> None:
        """Bring the intercept and the scalars near their best, from however far."""
        self.predictor.baseline = self.scalars.update(
            self.problem, self.sample, self._draw(), n_steps
        )
        self.shifts = self._shifts()

    def expected_logp(self, care: int) -> float:
        """The expected log-likelihood; with reciprocity, of each dyad given its reverse."""
        network, family = self.problem.spec.observed, self.problem.spec.family
        dispersion = family.parameters_in(self.scalars.values)[0]
        n_untied = network.n_observed - network.weights.size
        total = family.remainder(network.weights, dispersion).sum()
        total += n_untied * family.remainder(np.zeros(1), dispersion).sum()
        total -= network.n_observed * np.log(self.problem.unit)
        return float(total + self.visit_nodes(0.0, care, only_weighs=True).logp.sum() / 2)

    def bound(self, care: int) -> float:
        return self.expected_logp(care) + self.bound_of_priors()

    def bound_of_priors(self) -> float:
        """What the evidence lower bound adds to `expected_logp`."""
        labels = expected_log_prior(self.prior)
        terms = self.predictor.bound() + self.scalars.bound()
        return self.entropy + labels + self.groups.bound(self.moments) + terms

    def visit_nodes(
        self,
        rate: float,
        care: int,
        *,
        relabels: bool = False,
        proposes: int = NOTHING,
        only_weighs: bool = False,
    ) -> PassSums:
        (n_nodes, n_times, _), (count, n_dims) = self.paths.group.shape, self.groups.mean.shape
        given = self._other_factors(care * self.problem.room)
        # Nodes read this noise at their own offsets. Spare values keep it varied among few groups.
        noise = self.rng.exponential(size=count + 97)
        options = PassOptions(float(rate), relabels, proposes, only_weighs, noise)
        by_node = np.zeros((*given.offsets.effect.shape, 2))

        def visit(first: int) -> PassSums:
            shapes = (n_times, 2), (count, n_dims), (count, n_dims), count, count, count, n_times
            slopes = PassSums(by_node, *map(np.zeros, shapes))
            last = min(first + _NODES_IN_A_TASK, n_nodes)
            update_nodes(self.paths, given, options, first, last, slopes)
            return slopes

        firsts = range(0, n_nodes, _NODES_IN_A_TASK)
        whole, *rest = self.problem.mapper(visit, firsts) if len(firsts) > 1 else [visit(0)]
        for part in rest:
            for total, addend in zip(whole[1:], part[1:], strict=True):
                total += addend
        return whole

    def _other_factors(self, room: int) -> OtherFactors:
        groups, offsets, listed = (
            self.groups.factors(),
            self.predictor.offsets(),
            self.problem.listed,
        )
        count = len(groups.mean)
        partners = list_partners(self.paths, offsets, listed.present, count)
        panels = _NO_PANELS if listed.is_complete else self._panels(partners, groups, room)
        spec = self.problem.spec
        parameters = spec.family.parameters_in(self.scalars.values)
        family = family_constants(spec.family, spec.observed, *parameters)
        return OtherFactors(
            family, listed, self.shifts, partners, panels, offsets, groups, self.prior
        )

    def _panels(self, partners: Partners, groups: GroupFactors, room: int) -> Panels:
        present = self.problem.listed.present
        if present.sum(axis=0).max() <= _EXACT_WITHIN * room:
            # A sample would save little, and in so dense a network its noise would move labels.
            count = len(groups.mean)
            room = int(np.diff(partners.group_starts[::count]).max())
            nearness = np.ones((1, count), np.float32)
        else:
            nearness = self._nearness(groups)
        cells = present.shape[1], len(nearness)
        shape = (*cells, partners.n_fields, padded(room))
        panels = Panels(np.empty(shape, np.float32), np.zeros(cells, np.int32))
        fill_panels(partners, nearness, self.rng.random(cells), panels)
        return panels

    def _nearness(self, groups: GroupFactors) -> Singles:
        mean = groups.mean.astype(np.float32)
        own = np.square(mean).sum(axis=1) + (mean.shape[1] / groups.precision).astype(np.float32)
        distances = np.sqrt(np.clip(own + own[:, None] - 2 * mean @ mean.T, 0, _FARTHEST**2))
        # Any positive values leave the sums unbiased, so a coarse table will do.
        steps = np.arange(_FARTHEST * _STEPS_IN_A_UNIT + 1) / _STEPS_IN_A_UNIT
        family, eta = self.problem.spec.family, max(self.predictor.baseline, 0) - steps
        chances = family.tie_probability(eta, *family.parameters_in(self.scalars.values))
        # Where every dyad has a value, a far pair weighs as much as a near one.
        table = (chances ** (0.0 if family.is_real else _PANEL_DECAY)).astype(np.float32)
        return table.take((_STEPS_IN_A_UNIT * distances).astype(np.intp))

    def _draw(self) -> Draw:
        """A draw of the positions, with the terms' variables at their means."""
        places, predictor = self.problem.places, self.predictor
        positions = np.empty((1, *self.problem.spec.shape("positions")), np.float32)
        draw_paths(self.paths, places, positions, self.rng)
        means = {name: effects.mean for name, effects in predictor.effects.items()}
        means |= {name: means[name][places] for name in predictor.sides}
        values = self.scalars.values
        intercept = np.array(predictor.baseline - self.problem.centre_shift(values))
        return means | {"positions": positions[0], "intercept": intercept} | values

    def _shifts(self) -> Singles:
        problem, values = self.problem, self.scalars.values
        shifts = problem.listing.shifts(problem.spec, values, self._draw)
        shifts -= problem.centre_shift(values)
        return shifts

    def likeliest(self) -> Indices:
        """(node, time): each node's likeliest group."""
        best = self.paths.chance.argmax(axis=2)[..., None]
        return np.take_along_axis(self.paths.group, best, axis=2)[..., 0]
