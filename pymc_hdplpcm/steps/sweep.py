"""The step method that runs all moves."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import Competence
from pytensor.tensor import TensorVariable

from pymc_hdplpcm.moves.density import log_prior
from pymc_hdplpcm.moves.hamiltonian import HamiltonianMove
from pymc_hdplpcm.moves.sweep import SWEEPS_PER_DRAW, MoveSchedule, schedule_named
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.specification import require_count
from pymc_hdplpcm.steps.advice import explain_convergence_checks
from pymc_hdplpcm.steps.base import MoveStep, sampled_model
from pymc_hdplpcm.steps.declaration import declaration_of, is_sparse_dirichlet
from pymc_hdplpcm.steps.outcomes import PointFunction
from pymc_hdplpcm.steps.part import Part
from pymc_hdplpcm.steps.target_accept import target_accept_of_pm_sample
from pymc_hdplpcm.steps.variables import factors_of


class Sweep(MoveStep):
    """All moves in turn, several times a draw. `pm.sample()` picks it by itself.

    Its options go through `pm.sample(hdplpcm={...})`. It reports its moves' statistics, and
    `network_logp`, the log-likelihood. As a model's only step it also reports `lp`, `diverging`
    and `energy`, which otherwise are left to NUTS.

    Parameters
    ----------
    moves
        "default", or "paper" for the paper's sweep.
    thin
        The number of sweeps for each stored draw.
    target_accept
        The acceptance rate to which HMC is tuned: by default that of `pm.sample`, or else 0.75.
    threads
        The threads that share a large network's likelihood. They change no draw.

    Examples
    --------
    >>> with pm.Model():
    ...     ties = hdp.HDPLPCM(network)
    ...     step = hdp.steps.Sweep(thin=2, target_accept=0.9)  # for pm.sample(step=step)
    >>> {"labels", "positions"} <= {variable.name for variable in step.vars}
    True
    """

    name = "hdplpcm"

    def __init__(
        self,
        vars: Sequence[TensorVariable] | None = None,
        *,
        moves: str = "default",
        thin: int = SWEEPS_PER_DRAW,
        target_accept: float | None = None,
        threads: int = 1,
        **kwargs: Any,
    ) -> None:
        require_count("thin", thin, 1)
        require_count("threads", threads, 1)
        self.moves, self.sweeps = moves, thin
        super().__init__(vars, **kwargs)
        for part in self._parts:
            part.target.likelihood.threads = threads
        claimed = target_accept_of_pm_sample()
        if (rate := claimed if target_accept is None else target_accept) is not None:
            self._aim_at(rate)
        explain_convergence_checks()

        model = sampled_model(kwargs.get("model"), kwargs.get("initial_point"))
        dtypes = self.stats_dtypes[0] | {f"{p.prefix}network_logp": np.float64 for p in self._parts}
        ours = [part.binding.declaration for part in self._parts]
        rest = [factor for factor in factors_of(model) if declaration_of(factor) not in ours]
        self._is_alone, self._rest = len(self.vars) == len(model.value_vars), None
        if self._is_alone:
            dtypes["lp"] = np.float64
            if any(name.endswith("hmc_energy") for name in dtypes):
                dtypes |= {"diverging": np.bool_, "energy": np.float64}
            if rest:
                self._rest = PointFunction(model, [model.logp(rest)], kwargs.get("compile_kwargs"))
        self._declare_stats(dtypes)

    @staticmethod
    def competence(var: TensorVariable, has_grad: bool) -> Competence:
        # A stray SparseDirichlet is claimed so that it is refused in words, and not left to NUTS.
        is_ours = declaration_of(var) or is_sparse_dirichlet(var)
        return Competence.IDEAL if is_ours else Competence.INCOMPATIBLE

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        point, (stats,) = super().step(point)

        def of_parts(name: str) -> list[float]:
            return [value for key, value in stats.items() if key.rpartition("::")[2] == name]

        if self._is_alone:
            stats["lp"] = sum(log_prior(part.target, part.state) for part in self._parts)
            stats["lp"] += sum(of_parts("network_logp"))
            stats["lp"] += float(self._rest(point)[0]) if self._rest else 0.0
        if "energy" in stats:
            stats["energy"] = math.fsum(of_parts("hmc_energy"))
            stats["diverging"] = any(share > 0 for share in of_parts("hmc_diverging"))
        return point, [stats]

    def _schedule(self, spec: ModelSpec) -> MoveSchedule:
        return schedule_named(self.moves, spec.memory)

    def _more_stats(self, part: Part) -> dict[str, float]:
        return {"network_logp": part.target.likelihood.logp(part.state)}

    def _aim_at(self, rate: object) -> None:
        if not (isinstance(rate, Real) and 0 < float(rate) < 1):
            raise ValueError(f"`target_accept` must lie between 0 and 1; got {rate!r}.")
        for move, _ in (pair for part in self._parts for pair in part.sweep.moves):
            if isinstance(move, HamiltonianMove):
                move.target_accept = float(rate)
