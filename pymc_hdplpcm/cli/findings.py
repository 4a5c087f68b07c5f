"""`hdplpcm explain`, `brokers` and `robustness`: questions to a saved fit."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING

from pymc_hdplpcm.cli.parser import Commands

if TYPE_CHECKING:
    import pandas as pd

    from pymc_hdplpcm.results import Communities

Answer = tuple[object, "pd.DataFrame"]  # what is printed, and what --out writes
Question = Callable[["Communities", argparse.Namespace], Answer]


def add_parser(commands: Commands) -> None:
    def add(name: str, text: str, table: str, question: Question) -> argparse.ArgumentParser:
        parser = commands.add_parser(name, help=text, description=text)
        parser.add_argument("fit", metavar="FIT", help="a saved fit, or the folder with its fit.nc")
        parser.add_argument("--out", metavar="FILE", help=f"write {table} as CSV")
        parser.add_argument("--overwrite", action="store_true", help="replace that file")
        parser.set_defaults(run=run, question=question)
        return parser

    text = "say how far an attribute of the nodes accounts for the blocs"
    parser = add("explain", text, "the nodes that sit with others", _explain)
    parser.add_argument("attribute", metavar="ATTRIBUTE", help="a column of the node table")
    add("brokers", "list the nodes that join two blocs", "all nodes", _brokers)
    text = "refit under other windows, cuts and seeds, and say which findings survive"
    parser = add("robustness", text, "the events and the blocs", _robustness)
    for flag, kind, default, text in (
        ("--windows", int, [2], "join so many snapshots (default: 2)"),
        ("--cuts", float, [0.25, 0.5], "drop these shares of the ties (default: 0.25 0.5)"),
    ):
        parser.add_argument(flag, type=kind, nargs="*", default=default, metavar="N", help=text)
    parser.add_argument(
        "--seeds", type=int, default=2, metavar="N", help="plain refits (default: 2)"
    )


def run(arguments: argparse.Namespace) -> int:
    from pathlib import Path

    from pymc_hdplpcm.io import write_csv
    from pymc_hdplpcm.results import load
    from pymc_hdplpcm.workflows.folder import require_writable, saved_fit

    if arguments.out:
        require_writable(Path(arguments.out).expanduser(), arguments.overwrite)
    shown, table = arguments.question(load(saved_fit(arguments.fit)), arguments)
    print(shown)
    if arguments.out:
        write_csv(table, arguments.out)
    return 0


def _explain(fit: "Communities", arguments: argparse.Namespace) -> Answer:
    explanation = fit.explain(arguments.attribute)
    return explanation, explanation.outsiders


def _brokers(fit: "Communities", arguments: argparse.Namespace) -> Answer:
    from pymc_hdplpcm.results.naming import shown

    brokers = fit.brokers()
    brokers["joins"] = brokers["joins"].map(lambda blocs: " ".join(map(str, blocs)))
    first = brokers.head(20).round(2)
    return first.assign(node=first["node"].map(shown)).to_string(index=False), brokers


def _robustness(fit: "Communities", arguments: argparse.Namespace) -> Answer:
    import pandas as pd

    from pymc_hdplpcm.workflows import robustness
    from pymc_hdplpcm.workflows.folder import events_as_text

    found = robustness(fit, windows=arguments.windows, cuts=arguments.cuts, seeds=arguments.seeds)
    table = pd.concat(
        [events_as_text(found.events).astype(object), found.communities.astype(object)]
    )
    return found, table.assign(lost_in=table["lost_in"].map("; ".join).to_numpy())
