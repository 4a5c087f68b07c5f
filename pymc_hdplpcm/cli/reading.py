"""The flags of every subcommand that reads a network. They mirror `read_network`."""

import argparse
from typing import Any


def _column(text: str) -> str | bool:
    return False if text.lower() == "none" else text


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


_COLUMN = {"metavar": "COLUMN", "type": _column}
_CODES = {"metavar": "CODES", "type": _items, "action": "extend"}
_SHARE = {"metavar": "SHARE", "type": float}
_SWITCH = {"action": "store_true"}
_GROUPS: dict[str, dict[str, tuple[str, dict[str, Any]]]] = {
    "the network": {
        "window": ("a snapshot's width: a number, or 15min, 1h, 1D, 1W, 1M, 5Y", {}),
        "min_weight": ("drop pairs whose weights add up to less", {"type": float, "metavar": "W"}),
        "directed": ("keep the direction of ties", _SWITCH),
        "keep_isolates": ("count a node as present where it is not mentioned", _SWITCH),
        "missing": ("codes for an unknown weight, partner or time: --missing=-9,NA", _CODES),
        "absent": ("values that mark a matrix's node as not there, such as 10", _CODES),
        "project": (
            "the mode of two-mode data to keep: source, target, rows, columns, a title, or none",
            {"metavar": "MODE", "type": _column},
        ),
        "agreement": ("with --project, tie nodes by how often they agree in this column", _COLUMN),
        "max_majority": ("leave out ballots with a larger majority (default: 0.9)", _SHARE),
        "min_turnout": ("and members with less of the median's votes (default: 0.25)", _SHARE),
        "signed": ("allow negative weights", _SWITCH),
        "nodes": ("a node table; may be repeated", {"metavar": "FILE", "action": "append"}),
        "label": ("the node attribute to use as the name", {"metavar": "ATTRIBUTE"}),
    },
    "columns, by name or by number from 0 (found by default)": {
        "source": ("one end of an edge", _COLUMN),
        "target": ("the other end; several, as A,B,C, give a row a tie to each", _COLUMN),
        "time": ("an edge's time, or none", _COLUMN),
        "weight": ("an edge's weight, or none", _COLUMN),
        "start": ("when an edge begins", _COLUMN),
        "end": ("when it ends", _COLUMN),
        "duration": ("how long it lasts, or none", _COLUMN),
        "change": ("whether a row adds or removes it, or none", _COLUMN),
    },
    "spelling (found by default)": {
        "split": (
            "the mark between names in one cell, or none",
            {"metavar": "MARK", "type": _column},
        ),
        "duration_unit": ("the durations' unit, such as s, min or days", {"metavar": "UNIT"}),
        "exclusive_end": ("a tie is over at its end", {"action": argparse.BooleanOptionalAction}),
        "order": ("the snapshots' labels in order", {"metavar": "A,B,...", "type": _items}),
        "time_format": ("the dates' format, such as %%d/%%m/%%Y", {"metavar": "FORMAT"}),
        "timezone": ("whose midnight counts, such as Europe/Paris (default: UTC)", {}),
        "decimal": ("the decimal mark", {"metavar": "MARK"}),
        "format": ("what a table holds", {"choices": ("edges", "matrix")}),
        "encoding": ("the text encoding, such as cp1251", {}),
        "separator": ("the mark between cells, or tab or whitespace", {"metavar": "MARK"}),
        "header": ("the first row names the columns", {"action": argparse.BooleanOptionalAction}),
        "sheet": ("a workbook's sheet, or R objects by name, path or pattern, to read", {}),
        "dayfirst": ("03/04/2020 is 3 April", _SWITCH),
    },
}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE... (as `files`) and the flags that `reading_options` collects."""
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="edge lists, matrices or graph files; or a folder or a pattern",
    )
    for title, flags in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, (text, settings) in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", help=text, default=None, **settings)
    group.add_argument(
        "--monthfirst", dest="dayfirst", action="store_false", default=None, help="it is 4 March"
    )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `read_network` that were given."""
    given = {name: getattr(arguments, name) for flags in _GROUPS.values() for name in flags}
    return {name: value for name, value in given.items() if value is not None}
