"""Rigid motions of a part of the latent space."""

import math

import numpy as np

from pymc_hdplpcm.kernels.residuals import place, standardise
from pymc_hdplpcm.kernels.rigid import count_group_ties
from pymc_hdplpcm.kernels.shapes import Floats, Ints, Mask, PerGroupPair
from pymc_hdplpcm.kernels.state import MEAN_VAR, State
from pymc_hdplpcm.moves.base import Move, accepts, restore, save
from pymc_hdplpcm.moves.target import Chain


class RigidMove(Move):
    """Turn, mirror or shift a few closely tied groups with their members, as one rigid body.

    The groups are chosen from labels and ties, which the move leaves alone, and every motion is as
    likely as its inverse.
    """

    stats = ("bloc_accept",)  # saved fits and checkpoints know it by this name
    weighs_outcomes = True
    n_tries = 5

    @property
    def updates(self) -> frozenset[str]:
        return self._all_of("positions", "group_mean")

    def run(self, chain: Chain) -> tuple[float, ...]:
        state, n_accepted = chain.state, 0
        ties = np.zeros((len(state.group_var),) * 2)
        count_group_ties(self.target.likelihood.network, state, ties)
        occupied = np.flatnonzero(np.bincount(state.labels.ravel()))
        residuals, logp = np.zeros_like(state.positions), self._logp(state)
        standardise(state, residuals, np.zeros(state.labels.shape))
        for _ in range(self.n_tries):
            saved, body = save(chain), _grow_body(chain.rng, ties, occupied)
            pivot, matrix, shift = self._motion(chain, ties, body)
            state.group_mean[body] = (state.group_mean[body] - pivot) @ matrix.T + pivot + shift
            moved = np.where(_members(state, body), matrix @ residuals, residuals)
            place(state, moved)
            proposed = self._logp(state)
            if accepts(chain, proposed - logp):
                residuals, logp, n_accepted = moved, proposed, n_accepted + 1
            else:
                restore(chain, saved)
        return (n_accepted / self.n_tries,)

    def _motion(
        self, chain: Chain, ties: PerGroupPair, body: Mask
    ) -> tuple[Floats, Floats, Floats]:
        rng, means, kind = chain.rng, chain.state.group_mean, chain.rng.integers(4)
        n_dims = means.shape[1]
        crossing = ties[body][:, ~body] + 1e-9
        # Around the body's own centre, or around that of the groups to which it is tied.
        inside = np.average(means[body], axis=0, weights=ties[body].sum(axis=1) + 1)
        outside = (
            np.average(means[~body], axis=0, weights=crossing.sum(axis=0))
            if crossing.size
            else inside
        )
        normal = rng.standard_normal((n_dims,))
        size = math.exp(rng.uniform(-1, 1)) / math.sqrt(crossing.sum() + 1)
        if kind == 0:
            return inside, np.eye(n_dims), 2 * size * self.target.spec.unit * normal
        if kind == 1:  # a mirror through both centres keeps each group's distance to the outside
            axis = outside - inside
            normal -= axis * (normal @ axis) / (axis @ axis + 1e-300) * (n_dims > 1)
            return inside, _mirror(normal), np.zeros(n_dims)
        turn = _mirror(normal) @ _mirror(
            normal + 2 * size * np.linalg.norm(normal) * rng.standard_normal(n_dims)
        )
        return (
            inside if kind == 2 else outside,
            turn if rng.random() < 0.5 else turn.T,
            np.zeros(n_dims),
        )

    def _logp(self, state: State) -> float:
        from_prior = np.square(state.group_mean).sum() / (2 * state.scalars[MEAN_VAR])
        return self.target.data_logp(state) - from_prior


def _mirror(normal: Floats) -> Floats:
    return np.eye(len(normal)) - 2 * np.outer(normal, normal) / (normal @ normal)


def _members(state: State, body: Mask) -> Mask:
    members = np.zeros(state.positions[:, :1].shape, dtype=bool)
    members[:, 0, : state.labels.shape[1]] = body[state.labels]
    return members


def _grow_body(rng: np.random.Generator, ties: PerGroupPair, occupied: Ints) -> Mask:
    """From a random group, add the most tied group while its ties exceed a random bar."""
    body = np.zeros(len(ties), dtype=bool)
    body[rng.choice(occupied)] = True
    degrees, bar = ties.sum(axis=1) + 1e-9, math.exp(rng.uniform(-1, 1.5))
    while True:
        excess = ties[body].sum(axis=0) * degrees.sum() / (degrees[body].sum() * degrees) * ~body
        if excess.max() < bar:
            return body
        body[excess.argmax()] = True
