"""The dyads that are more than a plain absence of a tie, by node, and what each adds to its η."""

from collections.abc import Callable

import numpy as np

from pymc_hdplpcm.kernels.factors import Doubles, Indices, Listed, Singles
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.dyads import is_unobserved, sample_dyads
from pymc_hdplpcm.spec.ties import Draw, FittedDyads
from pymc_hdplpcm.terms import DyadBatch, LinearTerm
from pymc_hdplpcm.terms.covariates import Covariates
from pymc_hdplpcm.terms.custom import Tabulated
from pymc_hdplpcm.variational.strengths import tie_strengths

DYAD_TERMS = ("persistence", "reciprocity")  # those that read another dyad


def given_terms(spec: ModelSpec) -> list[LinearTerm]:
    """The covariates and the user's own terms, which can shift the η of any dyad."""
    return [term for term in spec.linear_terms if isinstance(term, Covariates | Tabulated)]


class Listing:
    """`dyads` are the ties and then the zeros that say most. `listed` has nodes in `order`."""

    def __init__(self, spec: ModelSpec, order: Indices) -> None:
        network = spec.observed
        # Then it is cheaper than taking the ties out of the panels again, and loses no digits.
        is_dense = 2 * network.weights.size > network.n_observed
        is_complete = is_dense or bool(given_terms(spec))
        if is_complete:
            rng = np.random.default_rng(0)
            untied = sample_dyads(network, network.n_observed, rng, skip_ties=True)
            every = _joined(network.ties, untied)
        self.dyads = every if is_dense else _joined(network.ties, _shifted_without_a_tie(spec))
        if not is_complete:
            every = _joined(self.dyads, network.unobserved)
        values, strengths = np.zeros((2, every.time.size), np.float32)
        values[: network.weights.size] = spec.family.kernel_values(network)
        values[every.time.size if is_complete else self.dyads.time.size :] = np.nan
        strengths[: network.weights.size] = tie_strengths(spec)

        places, (n_times, n_nodes) = np.argsort(order), network.present.shape
        source, target = places[every.source], places[every.target]
        ends = np.concatenate([source, target + n_nodes * network.directed])
        cells = ends * n_times + np.tile(every.time, 2)
        by_cell = np.argsort(cells, kind="stable")
        counts = np.bincount(cells, minlength=network.present.size * (1 + network.directed))
        dyad_of = by_cell % max(values.size, 1)
        self.listed = Listed(
            starts=np.concatenate([[0], counts.cumsum()]),
            partner=np.concatenate([target, source]).astype(np.int32)[by_cell],
            value=values[dyad_of],
            strength=strengths[dyad_of],
            present=np.ascontiguousarray(network.present.T[order]),
            is_complete=is_complete,
        )
        self._columns = {name: column[dyad_of] for name, column in _columns(spec, every).items()}
        self._entries = DyadBatch(*every.take(dyad_of), None) if given_terms(spec) else None
        self._half_seen = np.zeros(0, int)
        if spec.reciprocity:
            self._half_seen = np.flatnonzero(is_unobserved(network, _reversed(every))[dyad_of])
        self._half_seen_dyads = every.take(dyad_of[self._half_seen])

    def shifts(self, spec: ModelSpec, values: Draw, draw: Callable[[], Draw]) -> Singles:
        """What the terms add to the η of each entry of `listed`, besides offsets and node effects.

        Where the reverse is unobserved that depends on its η, for which `draw` is called.
        """
        shifts = self._of_other_dyads(spec, values, draw)
        if self._entries is None:
            return shifts
        added = sum(term.predictor(np, values, self._entries) for term in given_terms(spec))
        return np.asarray(added + shifts if shifts.size else added, np.float32)

    def _of_other_dyads(self, spec: ModelSpec, values: Draw, draw: Callable[[], Draw]) -> Singles:
        if not self._columns:
            return np.zeros(0, np.float32)
        parts = [np.float32(values[name]) * column for name, column in self._columns.items()]
        shifts = sum(parts[1:], parts[0])
        if self._half_seen.size:
            dyads, drawn = self._half_seen_dyads, draw()
            whole = FittedDyads(spec, dyads).predictor(drawn)
            shifts[self._half_seen] = whole - spec.linear_predictor(drawn, *dyads)
        return shifts


def _columns(spec: ModelSpec, dyads: Dyads) -> dict[str, Singles]:
    """Of each term that reads another dyad, the η where its coefficient is 1 and all else 0."""
    names = [name for name in DYAD_TERMS if name in spec.dims]
    if not names:
        return {}
    fitted = FittedDyads(spec, dyads)
    zeros: dict[str, Doubles] = {
        name: np.broadcast_to(0.0, spec.shape(name)) for name in ("positions", *spec.tie_dims)
    }
    return {
        name: fitted.predictor(zeros | {name: np.array(1.0)}).astype(np.float32) for name in names
    }


def _shifted_without_a_tie(spec: ModelSpec) -> Dyads:
    """The observed dyads without a tie that had one before, or whose reverse has or may have."""
    network, n_nodes = spec.observed, spec.network.n_nodes
    ties, listed = network.ties, network.listed()[0]
    parts = [ties.take(slice(0))]
    if spec.persistence:
        parts.append(ties._replace(time=ties.time + 1).take(ties.time + 1 < network.n_times))
    if spec.reciprocity:
        parts.append(_reversed(listed))
    keys = np.sort(_joined(*parts).keys(n_nodes))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    found = Dyads.from_keys(np.setdiff1d(keys, listed.keys(n_nodes), assume_unique=True), n_nodes)
    present = network.present
    return found.take(present[found.time, found.source] & present[found.time, found.target])


def _joined(*parts: Dyads) -> Dyads:
    return Dyads(*np.concatenate(parts, axis=1))


def _reversed(dyads: Dyads) -> Dyads:
    return Dyads(dyads.time, dyads.target, dyads.source)
