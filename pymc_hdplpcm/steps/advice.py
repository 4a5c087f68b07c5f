"""What PyMC's warnings about convergence mean for an HDPLPCM."""

import logging

_ADVICE = (
    "In an HDPLPCM groups may trade numbers and the space may turn, so this means nothing for "
    "labels, positions and the groups' parameters. Go by `.converged` and `.settled` of "
    "pymc_hdplpcm.summarize(idata). `compute_convergence_checks=False` skips PyMC's checks."
)


def explain_convergence_checks() -> None:
    """From now on, add the advice to what PyMC logs about R-hat and the effective sample size."""
    logging.getLogger("pymc.stats.convergence").addFilter(_add_advice)


def _add_advice(record: logging.LogRecord) -> bool:
    if any(words in str(record.msg) for words in ("rhat", "effective sample size")):
        record.msg = f"{record.msg}\n{_ADVICE}"
    return True
