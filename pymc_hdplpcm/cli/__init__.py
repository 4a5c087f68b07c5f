"""The `hdplpcm` command: arguments in, calls out.

A subcommand is a module with `add_parser(commands)`, whose parser sets `run`: a function of the
parsed arguments that returns the exit status. It imports what it calls inside `run`, so that
`--help` answers at once.
"""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from pymc_hdplpcm import __version__
from pymc_hdplpcm.cli import demo, findings, fit, inspect, report, update
from pymc_hdplpcm.cli.messages import Messages, in_words
from pymc_hdplpcm.cli.parser import Parser

__all__ = ["main"]

_COMMANDS = (fit, inspect, report, findings, update, demo)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = Parser(prog="hdplpcm", description="Evolving communities in dynamic networks.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.add_argument("--traceback", action="store_true", help="show where an error arose")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(commands)
    try:
        arguments = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    messages = Messages(vars(arguments))
    with warnings.catch_warnings():
        warnings.showwarning = messages.show_warning
        try:
            status = arguments.run(arguments)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has left, as `head` does; Python would complain again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except Exception as error:
            if arguments.traceback:
                raise
            messages.show("error", in_words(error))
            return 1
        except KeyboardInterrupt:
            messages.show("error", "Interrupted.")
            return 130
    return int(status)
