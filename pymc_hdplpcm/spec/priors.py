"""The hyperparameters of every prior."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from pymc_hdplpcm.families import Family
from pymc_hdplpcm.network import DynamicNetwork

Pair = tuple[float, float]
_PAPERS_GAMMA = 1.0, 0.1
_FEW_MOVES = {"rho": (40.0, 1.0)}
# With α + κ this large, each node changes group on its own account.
OWN_MOVES_CONCENTRATION = 200.0
_OWN_MOVES = {"alpha_kappa": (2 * OWN_MOVES_CONCENTRATION, 2.0), **_FEW_MOVES}
# What each named set changes in the defaults.
_VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "many_groups": {"gamma": _PAPERS_GAMMA, **_OWN_MOVES},
    "shared_moves": {"gamma": _PAPERS_GAMMA, **_FEW_MOVES},
    "long_memory": {"memory": (0.9, 0.05), **_OWN_MOVES},
}
_WITH_LOCATION = ("intercept", "blend", "memory", "dispersion", "weight_intercept", "weight_slope")


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Priors of the HDP-LPCM. Each field is a pair of hyperparameters unless it says otherwise.

    A field left at None is scaled to the network when the model is declared.

    Attributes
    ----------
    intercept
        Mean and standard deviation of the normal prior of β₀, taken at the covariates' means.
    blend
        Mean and standard deviation of the normal prior of λ, cut to (0, 1).
    memory
        The same for φ, which takes the place of λ with `memory=True`.
    mean_var
        Shape and scale of the inverse gamma prior of τ², the variance of the groups' means.
    group_var_shape
        One number, a/2: each σ² is inverse gamma with this shape and scale b/2.
    memory_var_shape
        Takes its place with `memory=True`. It is large, so that the groups are about equally wide.
        They would otherwise gather the nodes that move alike, and not those that are near.
    var_scale
        Shape and rate of the gamma prior of b.
    gamma, alpha0, alpha_kappa
        Shape and rate of the gamma priors of the concentrations γ, α₀ and α + κ.
    rho
        The beta prior of the stickiness ρ = κ / (α + κ).
    coefficient_sd
        One number: the prior standard deviation of the effect of one standard deviation of a
        covariate, and of persistence and reciprocity.
    sociality_var
        Shape and scale of the inverse gamma prior of the variance of the node effects.
    offset_var
        Shape and scale of the inverse gamma prior of the variance of a varying intercept's offsets.
        Under the normal family, the scale is a share of the weights' variance.
    dispersion
        Mean and standard deviation of the normal prior of the dispersion's logarithm.
    weight_intercept, weight_slope
        For `family="hurdle_lognormal"`: mean and standard deviation of the normal priors of the
        line that gives a tie's mean log weight from η.
    finite_weights
        For `clustering="finite"`: the Dirichlet concentration of each group, and what is added to
        it for staying in a group.

    Examples
    --------
    >>> with pm.Model():
    ...     ties = hdp.HDPLPCM(network, priors=hdp.Priors(gamma=(2, 1), coefficient_sd=0.5))
    """

    intercept: Pair | None = None
    blend: Pair = (0.9, 0.1)
    memory: Pair = (0.7, 0.5)
    mean_var: Pair | None = None
    group_var_shape: float = 1.0
    memory_var_shape: float = 40.0
    var_scale: Pair | None = None
    gamma: Pair = (2.0, 10.0)
    alpha0: Pair = (1.0, 1.0)
    alpha_kappa: Pair = (5.0, 0.1)
    rho: Pair = (8.0, 2.0)
    coefficient_sd: float | None = None
    sociality_var: Pair | None = None
    offset_var: Pair = (1.5, 0.1)
    dispersion: Pair | None = None
    weight_intercept: Pair | None = None
    weight_slope: Pair | None = None
    finite_weights: Pair = (1.0, 4.0)

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, _checked(field.name, value))


def resolve_priors(
    priors: Priors | str | None,
    network: DynamicNetwork,
    latent_dims: int,
    family: Family,
    memory: bool = False,
) -> Priors:
    """Fill in each field that the model needs. `priors` may also be None or a set's name."""
    n_nodes, (baseline, unit) = network.n_nodes, family.scale(network)
    if isinstance(priors, str) and priors in ("paper", "dynetlsm"):
        priors = _published(priors, n_nodes ** (2 / latent_dims) / 50 * unit**2, baseline, unit)
    elif priors is None or (isinstance(priors, str) and priors in _VARIANTS):
        priors = Priors(**_VARIANTS[priors or "default"])
    elif not isinstance(priors, Priors):
        names = ", ".join(map(repr, [*_VARIANTS, "paper", "dynetlsm"]))
        raise ValueError(f"`priors` must be a Priors or one of {names}; got {priors!r}.")
    if memory:
        priors = replace(priors, group_var_shape=priors.memory_var_shape)
    area = unit**2 * 2 / latent_dims
    defaults: dict[str, Any] = {
        "intercept": (baseline, 3.0 * unit),
        "mean_var": (2.0, 4.0 * area),
        "var_scale": (2.0, 2.0 / area / (priors.memory_var_shape if memory else 1)),
        "coefficient_sd": 2.5 * unit,
        "sociality_var": (1.5, 0.5 * unit**2),
        **family.default_priors(network),
    }
    return replace(priors, **{k: v for k, v in defaults.items() if getattr(priors, k) is None})


def _published(name: str, size: float, baseline: float, unit: float) -> Priors:
    """τ² has mean `size` (twice that in dynetlsm), and b has mean 4 · `size`."""
    if name == "paper":  # both with a standard deviation of four times the mean
        mean_var, shape = (2 + 1 / 16, (1 + 1 / 16) * size), 1 / 16
    else:
        mean_var, shape = (18.0, 34 * size), 16.0
    return Priors(
        intercept=(baseline + unit, math.sqrt(2) * unit),
        blend=(0.9, 0.1),
        mean_var=mean_var,
        group_var_shape=1.0,
        memory_var_shape=1.0,
        var_scale=(shape, shape / (4 * size)),
        gamma=_PAPERS_GAMMA,
        alpha0=(1.0, 1.0),
        alpha_kappa=(5.0, 0.1),
        rho=(8.0, 2.0),
    )


def _checked(name: str, value: Any) -> float | tuple[float, ...]:
    is_single = name in ("group_var_shape", "memory_var_shape", "coefficient_sd")
    has_location = name in _WITH_LOCATION
    numbers = [value] if is_single or not hasattr(value, "__len__") else list(value)
    valid = (
        len(numbers) == (1 if is_single else 2)
        and all(isinstance(number, Real) and math.isfinite(number) for number in numbers)
        and all(number > 0 for number in numbers[has_location:])
    )
    if not valid:
        wanted = "a positive number" if is_single else "a pair of positive numbers"
        if has_location:
            wanted = "a pair (mean, standard deviation) with a positive standard deviation"
        raise ValueError(f"Invalid prior: `{name}` must be {wanted}; got {value!r}.")
    return float(value) if is_single else tuple(float(number) for number in numbers)
