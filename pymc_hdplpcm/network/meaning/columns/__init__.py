"""The one step that decides what each column means, from its title and its values together.

What is plain is taken. What is likely is taken with a notice, and what is open is an error; both
name the option that settles it.
"""

from collections.abc import Sequence

from pymc_hdplpcm.network.meaning.columns.decision import Decision
from pymc_hdplpcm.network.meaning.columns.ends import find_ends, find_modes
from pymc_hdplpcm.network.meaning.columns.headerless import find_by_position
from pymc_hdplpcm.network.meaning.columns.ties import find_change, find_tie, find_weight
from pymc_hdplpcm.network.meaning.columns.when import find_times
from pymc_hdplpcm.network.meaning.tables import Table
from pymc_hdplpcm.network.options import Options

__all__ = ["Decision", "decide"]


def decide(tables: Sequence[Table], options: Options, *, wants_time: bool = True) -> Decision:
    """For one table with a header, or for several without. `wants_time` lets weak signs count."""
    decision = Decision(tables, options)
    if tables[0].header is None:
        find_by_position(decision, several_files=len(tables) > 1)
    elif tables[0].is_graph:
        find_times(decision, by_hints=False)
        find_weight(decision, by_hints=False)
    else:
        find_ends(decision)
        find_modes(decision)
        find_times(decision, by_hints=wants_time)
        find_change(decision)
        find_weight(decision, by_hints=True)
        find_tie(decision)
    is_timed = "start" in decision or "time" in decision
    for role in ("end", "duration", "change"):
        if role in decision and not is_timed:
            raise ValueError(
                f"{decision.name} has its {role} under {decision[role].title!r}, but no start. "
                "Name that with `start=`."
            )
    return decision
