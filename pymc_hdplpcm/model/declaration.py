"""`HDPLPCM`: the whole model, declared in the current `pm.Model`."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_hdplpcm.model.dirichlet import SparseDirichlet
from pymc_hdplpcm.model.observed import observed_mask, observed_ties
from pymc_hdplpcm.model.paths import GroupedPositions, LabelChain
from pymc_hdplpcm.model.ties import LatentDistanceNetwork, distance
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.spec import ModelSpec, Priors
from pymc_hdplpcm.spec.encoding import encode
from pymc_hdplpcm.spec.listing import list_pairs
from pymc_hdplpcm.spec.observations import TIES_DIMS
from pymc_hdplpcm.spec.values import is_symbolic
from pymc_hdplpcm.steps.declaration import Declaration
from pymc_hdplpcm.terms import CustomTerm, DyadBatch
from pymc_hdplpcm.terms.base import Values
from pymc_hdplpcm.variational.search import specify_by_data

Dims = tuple[str, ...] | None


def HDPLPCM(
    network: Any,
    *,
    max_groups: int | None = None,
    latent_dims: int | str = 2,
    priors: Priors | str | None = None,
    family: str | None = None,
    sociality: bool = False,
    persistence: bool = False,
    varying_intercept: bool = False,
    reciprocity: bool = False,
    memory: bool | float | TensorVariable = False,
    uneven_steps: bool | Sequence[float] = False,
    covariates: Mapping[str, Any] | None = None,
    terms: Sequence[CustomTerm] | None = None,
    clustering: str = "hdp",
    likelihood: str = "exact",
    controls: int = 100,
    **parameters: TensorVariable,
) -> TensorVariable:
    """Declare the HDP latent position cluster model of `network`, and return its observed variable.

    Plain `pm.sample()` then picks `steps.Sweep` for its variables.

    Parameters
    ----------
    network
        A DynamicNetwork, or anything that one can be made from.
    max_groups
        L, the most groups that may be in use over all snapshots. By default 2√nodes, from 8 to 40.
    latent_dims
        The dimension of the latent space, or "auto" to choose it by short variational fits.
    priors
        A `Priors`, or the name of a set, such as "paper" or "dynetlsm".
    family
        "bernoulli" (the default), "poisson", "negative_binomial", "normal", or "hurdle_lognormal"
        for positive weights of any unit.
    sociality
        Add an effect for each node: for sending and for receiving, if the network is directed.
    persistence
        Add a term for the dyad's tie in the snapshot before.
    varying_intercept
        Add an offset of mean zero to the intercept of each snapshot.
    reciprocity
        Give the two directions of a pair a joint law, in which a tie makes its reverse likelier.
    memory
        In place of the blend, let a node keep its own place within its group, while a change of
        group shows at once. A number fixes how much of it is kept; a PyMC variable replaces it.
    uneven_steps
        Let longer gaps between snapshots loosen positions and labels more. True takes the gaps
        from the snapshots' numbers or dates; or give the length of each step.
    covariates
        Names mapped to arrays (node, node) or (time, node, node), or to `same` or `difference`.
    terms
        Terms of your own: instances of subclasses of `CustomTerm`.
    clustering
        "hdp"; "finite" for `max_groups` groups with one transition matrix; or "none".
    likelihood, controls
        "case_control" is an approximation for large networks, which looks at about `controls`
        non-ties of each node in each snapshot.
    **parameters
        A number that fixes a parameter, or a PyMC variable or expression that replaces it:
        intercept, blend, gamma, alpha0, alpha_kappa, rho, mean_var, var_scale, group_mean,
        group_var, coefficients, dispersion, weight_intercept, weight_slope, sociality_var,
        sender_var, receiver_var or intercept_offsets_var.

    Examples
    --------
    >>> with pm.Model() as model:
    ...     ties = hdp.HDPLPCM(network, max_groups=4, intercept=pm.Normal("intercept", 0, 3))
    >>> model.named_vars_to_dims["positions"]
    ('time', 'node', 'latent_dim')
    """
    options = {
        "max_groups": max_groups,
        "latent_dims": latent_dims,
        "priors": priors,
        "family": family,
        "sociality": sociality,
        "persistence": persistence,
        "varying_intercept": varying_intercept,
        "reciprocity": reciprocity,
        "memory": memory,
        "uneven_steps": uneven_steps,
        "covariates": covariates,
        "terms": terms,
        "clustering": clustering,
        "likelihood": likelihood,
        "controls": controls,
    }
    return declare(*specify_by_data(network, options | parameters))


def declare(spec: ModelSpec, given: Mapping[str, Any]) -> TensorVariable:
    """`HDPLPCM` for options that have been checked."""
    model = pm.modelcontext(None)
    for name in [*spec.dims, "ties", "n_groups"]:
        if model.name_for(name) in model.named_vars and model[name] is not given.get(name):
            raise ValueError(
                f"The model already has a variable {name!r}. Rename it; or, to use it in place of "
                f"ours, pass it as {name}=... Declare each further network inside a "
                "`with pm.Model(name=...)` of its own."
            )
    declaration, named = Declaration(spec, model.name_for("")), _add_coords(model, spec)
    variables = {
        name: pm.Data(name, array, dims=named(dims))
        for name, (dims, array) in encode(spec).items()
        if array.size
    }
    for name, dims in spec.dims.items():
        if name in given:
            variables[name] = _adopt(model, name, given[name], spec, named(dims))
        else:
            distribution, arguments = _prior(spec, name, variables)
            variables[name] = distribution(name, **arguments, dims=named(dims))
            variables[name].tag.hdplpcm = declaration
    if "labels" in variables:
        members = pt.eq(variables["labels"][..., None], np.arange(spec.max_groups))
        in_use = pt.any(members & spec.network.present[..., None], axis=1)
        pm.Deterministic("n_groups", in_use.sum(axis=-1), dims=named(["time"]))
    if spec.likelihood == "exact":
        ties = _exact_ties(spec, variables, named(TIES_DIMS))
    else:
        ties = _sampled_ties(spec, variables)
    ties.tag.hdplpcm = declaration
    return ties


def _add_coords(model: pm.Model, spec: ModelSpec) -> Callable[[Sequence[str]], Dims]:
    """Add the coordinates, and return what the model calls our dimensions.

    All named models share one set of dimensions. One that is taken, or has no labels to compare,
    gets the model's prefix.
    """
    root, names = model.root, {}
    for dim, labels in spec.coords.items():
        is_taken = dim in root.coords and not np.array_equal(root.coords[dim], labels)
        names[dim] = model.name_for(dim) if is_taken or dim in root.named_vars else dim
        model.add_coord(names[dim], labels)
    return lambda dims: tuple(names.get(dim, model.name_for(dim)) for dim in dims) or None


def _adopt(model: pm.Model, name: str, value: Any, spec: ModelSpec, dims: Dims) -> TensorVariable:
    """Put the user's value in the model under our name, where steps and summaries look for it."""
    if not is_symbolic(value):
        return pm.Data(name, value, dims=dims)
    if model.name_for(name) not in model.named_vars:
        return pm.Deterministic(name, pt.broadcast_to(value, spec.shape(name)).copy(), dims=dims)
    if value.ndim != len(spec.dims[name]):
        raise ValueError(f"A variable named {name!r} must have the shape {spec.shape(name)}.")
    return value


def _prior(spec: ModelSpec, name: str, v: Values) -> tuple[type[pm.Distribution], dict[str, Any]]:
    """The distribution of a variable, and its arguments, given the variables `v` before it."""
    priors: Any = spec.priors
    n_groups, (n_times, n_nodes) = spec.max_groups, spec.network.present.shape
    is_hdp, (even, sticky) = spec.clustering == "hdp", priors.finite_weights
    gaps = np.array(spec.gaps) if spec.gaps else None

    def pair(first: str, second: str, values: tuple[float, float]) -> dict[str, Any]:
        return {first: np.float64(values[0]), second: np.float64(values[1])}

    match name:
        case "gamma" | "alpha0" | "alpha_kappa" | "var_scale":
            return pm.Gamma, pair("alpha", "beta", getattr(priors, name))
        case "rho":
            return pm.Beta, pair("alpha", "beta", priors.rho)
        case "global_weights":
            return SparseDirichlet, {"a": v["gamma"] * np.full(n_groups, 1 / n_groups)}
        case "initial_weights":
            a = v["alpha0"] * v["global_weights"] if is_hdp else np.full(n_groups, even)
            return SparseDirichlet, {"a": a}
        case "transitions" if is_hdp:
            rho = v["rho"] if gaps is None else v["rho"] ** gaps[:, None, None]
            base = (1 - rho) * v["global_weights"] + rho * np.eye(n_groups)
            return SparseDirichlet, {"a": v["alpha_kappa"] * base}
        case "transitions":
            return SparseDirichlet, {"a": even + sticky * np.eye(n_groups)}
        case "labels":
            steps = v.get("transitions", pt.eye(n_groups))
            return LabelChain, {
                "initial_weights": v["initial_weights"],
                "transitions": pt.broadcast_to(steps, (n_times - 1, n_groups, n_groups)),
                "n_nodes": n_nodes,
            }
        case "mean_var":
            return pm.InverseGamma, pair("alpha", "beta", priors.mean_var)
        case "group_mean":
            return pm.Normal, {"sigma": pt.sqrt(v["mean_var"])}
        case "group_var" | "initial_var" | "step_var":
            shape = np.float64(priors.group_var_shape)
            return pm.InverseGamma, {"alpha": shape, "beta": v["var_scale"] / 2}
        case "blend" | "memory":
            bounds = {
                "lower": 0,
                "upper": 1,
                "default_transform": pm.distributions.transforms.logodds,
            }
            return pm.TruncatedNormal, pair("mu", "sigma", getattr(priors, name)) | bounds
        case "positions" if spec.clustering == "none":
            return GroupedPositions, {
                "labels": np.tile(np.arange(n_times)[:, None] > 0, (1, n_nodes)),
                "group_mean": np.zeros((2, spec.latent_dims)),
                "group_var": pt.stack([v["initial_var"], v["step_var"]]),
                "blend": 0.0,
                "gaps": gaps,
            }
        case "positions":
            parents = ("labels", "group_mean", "group_var", "memory" if spec.memory else "blend")
            return GroupedPositions, {k: v[k] for k in parents} | {"gaps": gaps}
    law, *parameters = spec.tie_prior(name, v)
    keywords = ("alpha", "beta") if law == "InverseGamma" else ("mu", "sigma")
    exact = [x if is_symbolic(x) else np.asarray(x, dtype=float) for x in parameters]
    return getattr(pm, law), dict(zip(keywords, exact, strict=True))


def _offset(spec: ModelSpec, v: Values, batch: DyadBatch) -> TensorVariable:
    """The linear predictor of some dyads, without the distance."""
    return reduce(operator.add, (term.predictor(pt, v, batch) for term in spec.terms))


def _exact_ties(spec: ModelSpec, v: Values, dims: Dims) -> TensorVariable:
    network = spec.observed
    time, source, target = np.ogrid[: network.n_times, : network.n_nodes, : network.n_nodes]
    return LatentDistanceNetwork(
        "ties",
        v["positions"],
        _offset(spec, v, DyadBatch(time, source, target, None)),
        family=spec.family.name,
        directed=network.directed,
        present=network.present,
        is_observed=observed_mask(spec),
        observed=observed_ties(spec),
        dims=dims,
        **{name: v[name] for name in spec.family.parameters},
        **{key: x for term in spec.terms for key, x in term.tie_arguments(v).items()},
    )


def _sampled_ties(spec: ModelSpec, v: Values) -> TensorVariable:
    """The case-control likelihood, which is no distribution and so has no predictive draws."""
    keys, entries, shifts = list_pairs(spec)
    dyads = Dyads.from_keys(keys, spec.network.n_nodes)
    counts = (dyads.source < dyads.target) | spec.network.directed
    (time, source, target), (value, weight, *carried) = dyads.take(counts), entries[:, 0, counts]
    gaps = v["positions"][time, source] - v["positions"][time, target]
    batch = DyadBatch(time, source, target, carried[0] if carried else None)
    eta = _offset(spec, v, batch) + shifts[time] - distance(gaps)
    logp = spec.family.symbolic_logp(pt, pt.as_tensor(value), eta, *spec.family.parameters_in(v))
    return pm.Potential("ties", (weight * logp).sum())
