"""A model's options, checked once, and the variables that follow from them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.families import FAMILIES, Family
from pymc_hdplpcm.network import DynamicNetwork, as_network
from pymc_hdplpcm.network.core import as_coordinate
from pymc_hdplpcm.spec.gaps import check_gaps
from pymc_hdplpcm.spec.priors import Priors, resolve_priors
from pymc_hdplpcm.terms import TERMS, CustomTerm, DyadBatch, LinearTerm, Prior, Term
from pymc_hdplpcm.terms.base import Values
from pymc_hdplpcm.terms.columns import Covariate, Index, check_covariates, moments
from pymc_hdplpcm.terms.custom import TermTable, tabulate
from pymc_hdplpcm.terms.sociality import effect_names

MOST_GROUPS = 500
CLUSTERINGS = ("hdp", "finite", "none")
LIKELIHOODS = ("exact", "case_control")
# What a term of the user's may not be called, since other code finds these by name.
_RESERVED = re.compile(
    r"gamma|alpha0|alpha_kappa|rho|(global|initial)_weights|transitions|labels|positions|blend"
    r"|group(_mean)?|mean|initial|step|var_scale|dispersion|intercept(_offsets)?|coefficients"
    r"|persistence|reciprocity|sociality|sender|receiver|ties|n_groups|settings.*|present|dyad.*"
    r"|chain|draw|time|node|partner|latent_dim|next_group|covariate(_\d.*)?|term_\d.*|.*_column"
    r"|lp|network_logp|energy|diverging|hmc_.*|.*_accept|n_tables|labels_changed|given_.*"
)


class Choice(NamedTuple):
    """An option that was chosen from the data, and the evidence for it in words."""

    option: str
    value: bool | int | float | str
    reason: str


class Effect(NamedTuple):
    """A coefficient's draws, with its name among coefficients and among all parameters."""

    label: str
    name: str
    draws: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """All that defines a model of a network. Build it with `specify`."""

    network: DynamicNetwork
    max_groups: int
    latent_dims: int
    priors: Priors
    family: Family
    clustering: str
    sociality: bool
    persistence: bool
    covariates: tuple[Covariate, ...]
    likelihood: str
    controls: int
    choices: tuple[Choice, ...] = ()
    varying_intercept: bool = False
    reciprocity: bool = False
    memory: bool = False
    gaps: tuple[float, ...] = ()  # each step's length in usual steps; none if they are even
    tables: tuple[TermTable, ...] = ()  # the user's own terms

    def with_dimensions(self, latent_dims: int, priors: Priors | str | None) -> "ModelSpec":
        """The same model in a space of another dimension, to which `priors` are scaled anew."""
        scaled = resolve_priors(priors, self.network, latent_dims, self.family, self.memory)
        return replace(self, latent_dims=latent_dims, priors=scaled)

    @cached_property
    def observed(self) -> DynamicNetwork:
        """The network as the likelihood sees it: 0 and 1 under the Bernoulli family."""
        needs_cut = self.family.is_binary and not self.network.is_binary
        return self.network.binarize() if needs_cut else self.network

    @cached_property
    def covariate_moments(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each covariate's mean and standard deviation, which scale its prior."""
        return moments(self.covariates, self.network)

    @property
    def unit(self) -> float:
        """The natural unit of the linear predictor, and so of distances."""
        return self.family.scale(self.network)[1]

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """What η is the sum of, besides the distance."""
        return tuple(term for kind in TERMS for term in kind.of(self))

    @property
    def linear_terms(self) -> tuple[LinearTerm, ...]:
        return tuple(term for term in self.terms if isinstance(term, LinearTerm))

    @property
    def node_effects(self) -> tuple[str, ...]:
        """The names of the per-node effects; the first is the source's, the last the target's."""
        return effect_names(self.network.directed) if self.sociality else ()

    @cached_property
    def dims(self) -> dict[str, tuple[str, ...]]:
        """Every parameter of the model with its dimensions, parents before children."""
        has_steps = self.network.n_times > 1
        dims: dict[str, tuple[str, ...]] = {}
        if self.clustering == "hdp":
            dims |= {"gamma": (), "alpha0": (), "alpha_kappa": (), "rho": ()}
            dims |= {"global_weights": ("group",)}
        if self.clustering == "none":
            dims |= {"var_scale": (), "initial_var": (), "step_var": ()}
        else:
            dims["initial_weights"] = ("group",)
            if has_steps:
                per_step = ("step",) if self.clustering == "hdp" else ()
                dims["transitions"] = (*per_step, "group", "next_group")
            dims |= {"labels": ("time", "node"), "mean_var": (), "var_scale": ()}
            dims |= {"group_mean": ("group", "latent_dim"), "group_var": ("group",)}
            dims["memory" if self.memory else "blend"] = ()
        dims["positions"] = ("time", "node", "latent_dim")
        return dims | self.tie_dims

    @cached_property
    def tie_dims(self) -> dict[str, tuple[str, ...]]:
        """The parameters of the terms and of the family."""
        parts = [term.dims for term in self.terms]
        parts.insert(-1, dict.fromkeys(self.family.parameters, ()))
        return {name: dims for part in parts for name, dims in part.items()}

    def tie_prior(self, name: str, values: Values) -> Prior:
        """The prior of one of `tie_dims`, given the variables before it."""
        for term in self.terms:
            if name in term.dims:
                return term.prior(name, values)
        return Prior("LogNormal" if name == "dispersion" else "Normal", *getattr(self.priors, name))

    def effects(self, draws: Any) -> list[Effect]:
        """Each coefficient that tables list, from arrays of draws by variable."""
        return [
            Effect(label, f"coefficient of {label}", np.asarray(draws[term.name])[..., k])
            if term.dim
            else Effect(label, term.name, np.asarray(draws[term.name]))
            for term in self.linear_terms
            if term.name in draws
            for k, label in enumerate(term.effects)
        ]

    @cached_property
    def coords(self) -> dict[str, NDArray[Any]]:
        """The labels along each dimension. Names of mixed or unusual types become text."""
        times, nodes = as_coordinate(self.network.times), as_coordinate(self.network.nodes)
        coords = {
            "time": times,
            "step": times[1:],
            "node": nodes,
            "partner": nodes,
            "latent_dim": np.arange(self.latent_dims),
            "group": np.arange(self.max_groups),
            "next_group": np.arange(self.max_groups),
        }
        for term in self.terms:
            coords |= term.coords
        return {name: labels for name, labels in coords.items() if len(labels)}

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.coords[dim]) for dim in self.dims[name])

    def linear_predictor(
        self,
        draw: Values,
        time: Index,
        source: Index,
        target: Index,
        previous: NDArray[np.float64] | float = 0.0,
    ) -> NDArray[np.float64]:
        """η of the dyads (time, source, target), index arrays that broadcast, under one draw.

        `previous` is each dyad's value in the snapshot before: 0 where there is none, or it is not
        known. For a forecast, `draw["positions"]` may hold more snapshots than the network.
        """
        positions = np.asarray(draw["positions"])
        firsts = np.multiply(time, positions.shape[1], dtype=np.intp)
        near, far = firsts + source, firsts + target
        squared = sum(
            np.subtract(coordinate[near], coordinate[far], dtype=float) ** 2
            for coordinate in positions.reshape(-1, self.latent_dims).T
        )
        carried = self.family.carry_over(previous) if self.persistence else None
        batch = DyadBatch(time, source, target, carried)
        return sum((term.predictor(np, draw, batch) for term in self.terms), -np.sqrt(squared))


def specify(
    network: Any,
    *,
    max_groups: int | None = None,
    latent_dims: int = 2,
    priors: Priors | str | None = None,
    family: str | None = None,
    clustering: str = "hdp",
    sociality: bool = False,
    persistence: bool = False,
    varying_intercept: bool = False,
    reciprocity: bool = False,
    memory: bool = False,
    uneven_steps: bool | Sequence[float] = False,
    covariates: Mapping[str, Any] | None = None,
    terms: Sequence[CustomTerm] | None = None,
    likelihood: str = "exact",
    controls: int = 100,
) -> ModelSpec:
    """Check the options of `HDPLPCM` against the network, and choose those left open."""
    network = as_network(network)
    require_choice("clustering", clustering, CLUSTERINGS)
    require_choice("likelihood", likelihood, LIKELIHOODS)
    require_count("controls", controls, 2)
    require_count("latent_dims", latent_dims, 1)
    if latent_dims >= network.n_nodes:
        raise ValueError(
            f"`latent_dims={latent_dims}` is more dimensions than {network.n_nodes} nodes can "
            f"carry. Use at most {network.n_nodes - 1}."
        )
    if memory and clustering == "none":
        raise ValueError(
            "`memory` is a node's own place within its group, and `clustering='none'` has no "
            "groups. Leave one of them out."
        )
    if family is not None:
        require_choice("family", family, tuple(FAMILIES))
    edge_family = FAMILIES[family or "bernoulli"]
    edge_family.check(network, is_default=family is None)
    spec = ModelSpec(
        network=network,
        max_groups=_choose_max_groups(max_groups, clustering, network.n_nodes),
        latent_dims=int(latent_dims),
        priors=resolve_priors(priors, network, latent_dims, edge_family, bool(memory)),
        family=edge_family,
        clustering=clustering,
        sociality=bool(sociality),
        persistence=bool(persistence),
        covariates=check_covariates(covariates, network),
        likelihood=likelihood,
        controls=int(controls),
        varying_intercept=bool(varying_intercept),
        reciprocity=bool(reciprocity),
        memory=bool(memory),
        gaps=check_gaps(uneven_steps, network, clustering),
        tables=tabulate(terms, network),
    )
    names = [table.name for table in spec.tables]
    taken = [*edge_family.parameters, *["memory"] * spec.memory]
    for name in names:
        if _RESERVED.fullmatch(name) or name in taken or names.count(name) > 1:
            raise ValueError(f"The name {name!r} of a term is taken in the model. Rename it.")
    for term in spec.terms:
        term.check()
    return spec


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def require_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"`{name}` must be a whole number of at least {least}; got {value!r}.")


def usual_max_groups(n_nodes: int) -> int:
    return min(max(math.ceil(2 * math.sqrt(n_nodes)), 8), 40)


def _choose_max_groups(given: int | None, clustering: str, n_nodes: int) -> int:
    if clustering == "none":
        return 1
    if given is None:
        if clustering == "finite":
            raise ValueError("`clustering='finite'` needs the number of groups: pass `max_groups`.")
        return usual_max_groups(n_nodes)
    require_count("max_groups", given, 1)
    if given > MOST_GROUPS:
        raise ValueError(f"`max_groups` can be at most {MOST_GROUPS}; got {given}.")
    return int(given)
