"""How much memory the work may use."""

import psutil

from pymc_hdplpcm.container import allowed_bytes
from pymc_hdplpcm.notices import notify


def memory_limit() -> float:
    """The bytes of the machine, or of the container if those are fewer. Only more is refused.

    What is free at the moment is no limit: macOS keeps little free, and makes room when asked.
    """
    return min(psutil.virtual_memory().total, allowed_bytes())


def warn_if_not_free(n_bytes: float, what: str) -> None:
    """For work that fits in the machine, but not beside what else is running."""
    if n_bytes > (free := psutil.virtual_memory().available):
        notify(
            f"{what} will need about {in_units(n_bytes)} of memory, and {in_units(free)} is free. "
            "If it is slow or the system stops it, close other programs."
        )


def in_units(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.1f} MB"
