"""Under a memory, a node's labels and positions together."""

import math
from functools import partial

from pymc_hdplpcm.kernels.route import redraw_routes
from pymc_hdplpcm.moves.base import position_information
from pymc_hdplpcm.moves.labels import CollapsedLabelMove
from pymc_hdplpcm.moves.outcomes import node_by_node
from pymc_hdplpcm.moves.target import Chain

# The range of a sighting's variance, over that which the ties leave a position. More frees the
# labels further, but is accepted less often.
_LOG_BLURS = math.log(0.15), 0.0


class RouteMove(CollapsedLabelMove):
    """When a node changes group, and where it lies before and after."""

    stats = ("route_accept",)

    @property
    def updates(self) -> frozenset[str]:
        return self._all_of("labels", "positions") if self.target.spec.memory else frozenset()

    def run(self, chain: Chain) -> tuple[float, ...]:
        rng, spec = chain.rng, self.target.spec
        # A node that is absent has no information, and is all but unseen.
        information = position_information(self.target, chain) + 1e-6 / spec.unit**2
        blur = math.exp(rng.uniform(*_LOG_BLURS)) / information
        network = self.target.likelihood.network
        advance = partial(redraw_routes, rng, network, chain.state, self.collapsed, blur)
        return (node_by_node(rng, chain.state, self.target.outcomes, advance),)
