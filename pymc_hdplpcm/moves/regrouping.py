"""Metropolis moves that change labels together with what would otherwise pin them."""

from pymc_hdplpcm.kernels.jump import jump_nodes
from pymc_hdplpcm.kernels.split_merge import split_and_merge
from pymc_hdplpcm.moves.base import Move
from pymc_hdplpcm.moves.gibbs import CollapsedLabelMove
from pymc_hdplpcm.moves.target import Chain


class JumpMove(CollapsedLabelMove):
    """A node's label and its position together."""

    stats = ("jump_accept",)

    @property
    def updates(self) -> frozenset[str]:
        return self._all_of("labels", "positions")

    def run(self, chain: Chain) -> tuple[float, ...]:
        network, reach = self.target.likelihood.network, self.target.spec.unit**2
        return (jump_nodes(chain.rng, network, chain.state, self.collapsed, reach),)


class SplitMergeMove(Move):
    """Splits, merges and swaps of groups, given the positions."""

    stats = ("split_merge_accept",)
    collapsed = True
    n_tries = 6

    @property
    def updates(self) -> frozenset[str]:
        needed = ("labels", "group_mean", "group_var", "global_weights", *self.target.weights)
        return self._all_of(*needed) & {"labels"}

    def run(self, chain: Chain) -> tuple[float, ...]:
        shape = self.target.priors.group_var_shape
        return (split_and_merge(chain.rng, chain.state, shape, self.n_tries),)
