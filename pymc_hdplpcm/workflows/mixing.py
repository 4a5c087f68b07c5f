"""What `auto` changes for the sampler in the model that the variational trials chose.

Each change removes a way in which chains were found to stick; docs/convergence.md has the reasons.
"""

from collections.abc import Collection, Sequence
from statistics import fmean

from pymc_hdplpcm.results.blocs.levels import STRONG_EVIDENCE
from pymc_hdplpcm.spec.priors import OWN_MOVES_CONCENTRATION
from pymc_hdplpcm.spec.specification import MOST_GROUPS, Choice
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.options import OpenModel
from pymc_hdplpcm.variational.weights import loss_at_concentration

# From this blend on, the trial's positions keep nothing of their past.
_FORGETFUL_BLEND = 0.98
# With a larger share, nodes enter and leave the background in crowds, against the priors below.
_MOST_ISOLATES = 0.1
# Options whose values were meant for the model without a memory.
_AGAINST_MEMORY = frozenset({"memory", "blend", "group_var", "var_scale"})
# Without a memory, chains often use many more groups than a variational fit keeps.
_SPARE_GROUPS, _SPARE_WITH_MEMORY = 2.0, 1.25

_MEMORY = Choice(
    "memory",
    True,
    "positions kept some of their past in the trial, which a fixed blend would leave to many "
    "small groups",
)
_LONG_MEMORY = Choice(
    "priors",
    "long_memory",
    "the chains mix better if the memory is long and few nodes change group",
)
_MANY_GROUPS = Choice(
    "priors",
    "many_groups",
    "the blocs can join spare groups but never part one, and the chains mix better if few nodes "
    "change group",
)


def choose_for_chains(
    model: OpenModel, fits: Sequence[Approximation], named: Collection[str]
) -> list[Choice]:
    """The choices of the `fits`, revised. The user gave a value or a start for those `named`."""
    choices = {choice.option: choice for choice in fits[0].problem.model.choices}
    network = model.spec.network
    n_isolates = (network.present & (network.degrees() == 0)).sum()
    has_background = n_isolates > _MOST_ISOLATES * network.present.sum()
    if model.spec.clustering == "hdp" and "priors" not in named and not has_background:
        remembers = "blend" in choices and float(choices["blend"].value) < _FORGETFUL_BLEND
        if remembers and _AGAINST_MEMORY.isdisjoint(named):
            del choices["blend"]
            choices |= {"memory": _MEMORY, "priors": _LONG_MEMORY}
        elif not model.spec.memory:
            # Under a free blend, groups that change label together may only follow their drift.
            is_held = "blend" in fits[0].problem.held
            choices["priors"] = _priors_for_events(fits) if is_held else _MANY_GROUPS
    if "max_groups" in model.left_open:
        spare = _SPARE_WITH_MEMORY if model.spec.memory or "memory" in choices else _SPARE_GROUPS
        choices["max_groups"] = _room_for_groups(fits, spare, model.spec.max_groups)
    return list(choices.values())


def _priors_for_events(fits: Sequence[Approximation]) -> Choice:
    """A prior by which each node moves alone would erase the weaker splits and merges."""
    loss = fmean(loss_at_concentration(fit.prior, OWN_MOVES_CONCENTRATION) for fit in fits)
    if loss < STRONG_EVIDENCE:
        return _MANY_GROUPS
    reason = f"nodes change group together in the variational starts (evidence {loss:,.0f} nats)"
    return Choice("priors", "shared_moves", reason)


def _room_for_groups(fits: Sequence[Approximation], spare: float, least: int) -> Choice:
    used = max(len(fit.groups.mean) for fit in fits)
    most = min(max(round(spare * used), least), MOST_GROUPS)
    return Choice("max_groups", most, f"the variational starts kept up to {used} groups")
