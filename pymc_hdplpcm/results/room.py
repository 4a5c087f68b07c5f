"""Refusing a dense result before it exhausts the memory."""

import psutil

from pymc_hdplpcm.memory import in_units, memory_limit, warn_if_not_free


def require_room(n_numbers: int, what: str, cure: str) -> None:
    """`n_numbers` counts the result and the work on it, at 8 bytes each."""
    needed, limit = 8 * int(n_numbers), memory_limit()
    if needed > limit - (held := psutil.Process().memory_info().rss):
        raise MemoryError(
            f"{what} would need {in_units(needed)}. There is {in_units(limit)} of memory in all, "
            f"of which this process holds {in_units(held)}. {cure}"
        )
    warn_if_not_free(needed, what)


def require_room_for_pairs(n_snapshots: int, n_nodes: int) -> None:
    what = f"{n_snapshots} matrices of {n_nodes} x {n_nodes} nodes"
    require_room((n_snapshots + 2) * n_nodes**2, what, "Ask for fewer with `nodes=`.")
