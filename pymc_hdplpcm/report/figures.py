"""matplotlib figures as images inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from pymc_hdplpcm import plots
from pymc_hdplpcm.plots.trace import traceable
from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.results import Communities

_MOST_TRACES = 8
# The browser sets the text, and so has a font for every script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "hdplpcm", "path.simplify_threshold": 0.6}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


class Picture(NamedTuple):
    source: str
    description: str


def picture(draw: Callable[..., object], width: float, height: float, description: str) -> Picture:
    """`draw(ax=...)` as a data address, untouched by the user's matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        figure, buffer = Figure((width, height), layout="constrained"), io.BytesIO()
        draw(ax=figure.add_subplot())
        figure.savefig(buffer, format="svg", metadata=_NO_METADATA)
    encoded = base64.b64encode(buffer.getvalue()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", description)


def structure(blocs: View) -> dict[str, Picture]:
    """The number of blocs in each snapshot, and their sizes in the last."""
    counts = partial(plots.group_counts, blocs.communities, level="blocs")
    sizes = partial(plots.sizes, blocs.communities)
    return {
        "counts": picture(counts, 4.4, 3, "The probability of each number of blocs, by snapshot"),
        "sizes": picture(sizes, 4.4, 3, "The size of every bloc in the last snapshot"),
    }


def traces(communities: Communities, omitted: list[str]) -> list[Picture]:
    """The judged quantities; of many, the least settled."""
    table = communities.diagnosis.table
    names = list(table.index[table.index.isin(list(traceable(communities)))])
    if len(names) > _MOST_TRACES:
        omitted.append(f"Of {len(names)} traces, all but the {_MOST_TRACES} of smallest ESS.")
        names = list(table.ess[names].sort_values().index[:_MOST_TRACES])
    return [
        picture(partial(plots.trace, communities, name), 4.4, 2.1, f"The chains of the {name}")
        for name in names
    ]
