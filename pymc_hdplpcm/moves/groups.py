"""The groups' means and variances, their hyperparameters and the blend, from their conditionals."""

from pymc_hdplpcm.kernels.groups import FreeGroupParameters, GroupPriors, update_groups
from pymc_hdplpcm.moves.base import Move
from pymc_hdplpcm.moves.target import Chain, Target


class GroupMove(Move):
    """τ², b, the groups' means and variances, and the blend."""

    skip_empty = False

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        priors = target.priors
        self.priors = GroupPriors(
            target.blend_prior, priors.mean_var, priors.group_var_shape, priors.var_scale
        )
        free = FreeGroupParameters._make(map(target.frees, FreeGroupParameters._fields))
        self.free = free._replace(
            group_var=target.frees_group_var, blend=target.frees(target.blend_name)
        )

    @property
    def updates(self) -> frozenset[str]:
        own = self._among(*FreeGroupParameters._fields, self.target.blend_name)
        return own | self._all_of("initial_var", "step_var")

    def run(self, chain: Chain) -> tuple[float, ...]:
        update_groups(chain.rng, chain.state, self.priors, self.free, self.skip_empty)
        return ()


class OccupiedGroupMove(GroupMove):
    """The same, with the empty groups integrated out of τ² and b, which they would hold back."""

    skip_empty = True
