"""`hdplpcm update`: a saved fit, carried on to later snapshots."""

import argparse

from pymc_hdplpcm.cli.fitting import add_run_arguments, run_options, tell
from pymc_hdplpcm.cli.parser import Commands
from pymc_hdplpcm.cli.reading import add_reading_arguments, reading_options


def add_parser(commands: Commands) -> None:
    text = "go on from a saved fit, to the same network with later snapshots"
    parser = commands.add_parser("update", help=text, description=text)
    parser.add_argument("fit", metavar="FIT", help="a saved fit, or the folder with its fit.nc")
    add_reading_arguments(parser)
    add_run_arguments(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from pymc_hdplpcm.io import read_network
    from pymc_hdplpcm.workflows.folder import update_to_folder

    network = read_network(arguments.files, **reading_options(arguments))
    options, out = run_options(arguments), arguments.out
    return tell(
        update_to_folder(arguments.fit, network, out, options, arguments.overwrite), arguments
    )
