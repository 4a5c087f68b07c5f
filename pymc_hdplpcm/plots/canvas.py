"""The axes that a figure draws on, and the furniture that all figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from pymc_hdplpcm.plots.palette import INK, MUTED, ink_on

# Users' names go through neither mathtext nor TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def prepare(ax: Axes | None, width: float, height: float, *, frame: bool = True) -> Axes:
    """`ax`, or the axes of a new figure of that size in inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(width, height), layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise TypeError(f"`ax` must be one matplotlib Axes; got a {type(ax).__name__}.")
    ax.grid(False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(visible=frame, color=MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=9, length=3 if frame else 0)
    return ax


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontsize=11, color=INK, **LITERAL)


def captions(ax: Axes, x: str = "", y: str = "") -> None:
    ax.set_xlabel(x, fontsize=9, color=MUTED, **LITERAL)
    ax.set_ylabel(y, fontsize=9, color=MUTED, **LITERAL)


def inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def time_axis(ax: Axes, names: Sequence[str]) -> None:
    """Name the places 0, 1, ... along x, as many of them as there is room for."""
    room, longest = 0.85 * inches(ax)[0], 0.08 * max(map(len, names)) + 0.1
    slanted = longest * len(names) > room and longest > 0.5
    step = int(np.ceil(len(names) * (0.35 if slanted else longest) / room))
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(
        range(0, len(names), step), names[::step], **(slant if slanted else {}), **LITERAL
    )


def badge(ax: Axes, x: float, y: float, number: int, color: str, size: float = 8) -> Text:
    """A community's number on its colour, so that colour is never the only cue."""
    box = {"boxstyle": "round,pad=0.18,rounding_size=0.3", "facecolor": color, "linewidth": 0}
    style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontweight": "bold"}
    return ax.text(x, y, str(number), color=ink_on(color), fontsize=size, bbox=box, **style)


def color_scale(ax: Axes, image: ScalarMappable, label: str) -> None:
    """A colour bar that takes no room from the other axes of the figure."""
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0.2, 0.03, 0.6)))
    bar.set_label(label, fontsize=9, color=MUTED)
    bar.ax.tick_params(labelsize=8, length=0)
    bar.ax.spines[:].set_visible(False)


def legend(ax: Axes, names: Sequence[str], handles: Sequence[Artist]) -> None:
    """A key under the axes and their caption, in as many columns as there is room for."""
    if not names:
        return
    longest = max(len(line) for name in names for line in name.splitlines() or [""])
    is_slanted = any(label.get_rotation() for label in ax.get_xticklabels())
    drop = ScaledTranslation(0, -0.8 if is_slanted else -0.45, ax.figure.dpi_scale_trans)
    key = ax.legend(
        handles,
        [" "] * len(names),  # matplotlib may hide a label that begins with an underscore
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + drop,
        ncols=max(int(0.8 * inches(ax)[0] / (0.07 * longest + 0.6)), 1),
        borderaxespad=0,
        frameon=False,
        fontsize=8.5,
    )
    for text, name in zip(key.get_texts(), names, strict=True):
        text.set(text=name, color=INK, **LITERAL)


def say_empty(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, ha="center", color=MUTED, transform=ax.transAxes, **LITERAL)
    ax.set(xticks=[], yticks=[])
    return ax


def spread(count: int, most: int) -> NDArray[np.int64]:
    """At most `most` evenly spaced indices below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
