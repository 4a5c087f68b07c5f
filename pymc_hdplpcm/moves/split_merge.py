"""Split, merge or swap groups while the positions stay."""

from functools import partial

from pymc_hdplpcm.kernels.split_merge import split_and_merge
from pymc_hdplpcm.moves.base import Move
from pymc_hdplpcm.moves.target import Chain


class SplitMergeMove(Move):
    """Splits, merges and swaps of groups, given the positions."""

    stats = ("split_merge_accept",)
    collapsed = True
    weighs_outcomes = True

    @property
    def n_tries(self) -> int:
        """About one for each group."""
        return min(max(self.target.spec.max_groups, 6), 40)

    @property
    def updates(self) -> frozenset[str]:
        needed = ("labels", "group_mean", "group_var", "global_weights", *self.target.weights)
        return self._all_of(*needed) & {"labels"}

    def run(self, chain: Chain) -> tuple[float, ...]:
        shape = self.target.priors.group_var_shape
        tries = partial(split_and_merge, chain.rng, chain.state, shape)
        if "labels" not in self.target.outcomes.reads:
            return (tries(self.n_tries),)
        n_accepted = sum(self._vetted(chain, partial(tries, 1)) for _ in range(self.n_tries))
        return (n_accepted / self.n_tries,)
