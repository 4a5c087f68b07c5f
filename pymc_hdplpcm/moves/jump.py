"""Change a node's label together with the position that would otherwise pin it."""

import math
from functools import partial

from pymc_hdplpcm.kernels.jump import jump_nodes, propose_jump
from pymc_hdplpcm.moves.base import accepts
from pymc_hdplpcm.moves.labels import CollapsedLabelMove
from pymc_hdplpcm.moves.outcomes import node_by_node
from pymc_hdplpcm.moves.target import Chain


class JumpMove(CollapsedLabelMove):
    """A node's label and its position together."""

    stats = ("jump_accept",)

    @property
    def updates(self) -> frozenset[str]:
        return self._all_of("labels", "positions")

    def run(self, chain: Chain) -> tuple[float, ...]:
        network, reach = self.target.likelihood.network, self.target.spec.unit**2
        advance = partial(jump_nodes, chain.rng, network, chain.state, self.collapsed, reach)
        return (node_by_node(chain.rng, chain.state, self.target.outcomes, advance),)


class OutcomeJumpMove(JumpMove):
    """A jump to any group, in which the outcomes may outweigh the ties and the prior.

    The other moves ask the outcomes only about what the network has already accepted.
    """

    stats = ("outcome_jump_accept",)

    @property
    def updates(self) -> frozenset[str]:
        return super().updates if self.target.outcomes.reads else frozenset()

    def run(self, chain: Chain) -> tuple[float, ...]:
        state, outcomes, network = chain.state, self.target.outcomes, self.target.likelihood.network
        labels, positions = state.labels.copy(), state.positions.copy()
        logp, n_accepted = outcomes.logp(state), 0
        for node in range(network.n_nodes):
            log_ratio = propose_jump(chain.rng, network, state, self.collapsed, node)
            proposed = outcomes.logp(state) if log_ratio > -math.inf else logp
            if accepts(chain, log_ratio + proposed - logp):
                logp, n_accepted = proposed, n_accepted + 1
            else:
                state.labels[:, node] = labels[:, node]
                state.positions[..., node] = positions[..., node]
        return (n_accepted / network.n_nodes,)
