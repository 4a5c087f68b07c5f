"""The flags of every subcommand that fits a model. They mirror `fit`."""

import argparse
from typing import TYPE_CHECKING, Any

from pymc_hdplpcm.cli.messages import Messages

if TYPE_CHECKING:
    from pymc_hdplpcm.network import DynamicNetwork
    from pymc_hdplpcm.results import Communities


def _dimensions(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a whole number or auto; got {text!r}") from None


_COUNT = {"type": int, "metavar": "N"}
_SWITCH = {"action": "store_true"}
_EITHER = {"action": argparse.BooleanOptionalAction}  # --no-NAME keeps --auto from choosing it
_PRIORS = ("default", "many_groups", "shared_moves", "long_memory", "paper", "dynetlsm")
_GROUPS: dict[str, dict[str, tuple[str, dict[str, Any]]]] = {
    "the model": {
        "auto": ("choose from the data the options that are left out, and say why", _SWITCH),
        "max_groups": ("the most groups over all snapshots (default: from the size)", _COUNT),
        "latent_dims": (
            "the dimension of the latent space, or auto (default: 2)",
            {"type": _dimensions, "metavar": "N"},
        ),
        "priors": (
            "a named set of priors",
            {"choices": _PRIORS},
        ),
        "family": (
            "the distribution of a tie's weight (default: tie or no tie, unless --auto)",
            {
                "choices": (
                    "bernoulli",
                    "poisson",
                    "negative_binomial",
                    "normal",
                    "hurdle_lognormal",
                )
            },
        ),
        "clustering": ("a simpler model to compare with", {"choices": ("hdp", "finite", "none")}),
        "sociality": (
            "let some nodes be more active than others",
            _EITHER,
        ),
        "persistence": ("let a tie make the same tie in the next snapshot likelier", _EITHER),
        "varying_intercept": (
            "let some snapshots be busier than others",
            _EITHER,
        ),
        "reciprocity": ("let a directed tie make its reverse likelier", _EITHER),
        "memory": ("let each node keep a place of its own within its group", _EITHER),
        "uneven_steps": ("let longer gaps between snapshots bring more change", _SWITCH),
        "likelihood": (
            "case_control is an approximation for large networks",
            {"choices": ("exact", "case_control"), "type": lambda text: text.replace("-", "_")},
        ),
        "controls": ("its non-ties for each node and snapshot (default: 100)", _COUNT),
    },
    "sampling": {
        "method": (
            "variational is a fast approximation, for any size (default: mcmc)",
            {"choices": ("mcmc", "variational")},
        ),
        "draws": ("draws of each chain (default: until converged)", _COUNT),
        "tune": ("draws that tune each chain", _COUNT),
        "chains": ("the number of chains (default: 4)", _COUNT),
        "cores": ("the number of cores (default: all)", _COUNT),
        "thin": ("sweeps for each draw (default: 12)", _COUNT),
        "moves": ("the sweep", {"choices": ("default", "paper")}),
        "max_time": ("stop after so many seconds (default: 240)", {"type": float, "metavar": "S"}),
        "max_memory": ("bytes for stored draws (default: 5e8)", {"type": float, "metavar": "B"}),
        "checkpoint": ("where the run is saved as it goes (default: in DIR)", {"metavar": "FILE"}),
    },
}
_OF_A_RUN = ("draws", "tune", "cores", "max_time")


def add_fitting_arguments(parser: argparse.ArgumentParser, default_out: str | None = None) -> None:
    """Add --out and the flags that `fit_and_write` uses."""
    _add_common_arguments(parser, default_out)
    for title, flags in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, (text, settings) in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", help=text, default=None, **settings)
    group.add_argument("--no-checkpoint", action="store_true", help="keep no checkpoint")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run the chains on a Dask cluster")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --out and the flags that `run_options` collects, for a model that is given."""
    _add_common_arguments(parser, None)
    for name in _OF_A_RUN:
        text, settings = _GROUPS["sampling"][name]
        parser.add_argument(f"--{name.replace('_', '-')}", help=text, default=None, **settings)


def run_options(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name in _OF_A_RUN if (value := getattr(arguments, name)) is not None}
    return given | {"random_seed": arguments.seed, "progressbar": not arguments.quiet}


def _add_common_arguments(parser: argparse.ArgumentParser, default_out: str | None) -> None:
    parser.add_argument(
        "--out",
        metavar="DIR",
        default=default_out,
        required=default_out is None,
        help="the folder for labels.csv, events.csv, fit.nc and report.html",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    parser.add_argument(
        "--seed", "--random-seed", type=_seed, metavar="N", help="for the same draws"
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def _given(arguments: argparse.Namespace, title: str) -> dict[str, Any]:
    flags = {name: getattr(arguments, name) for name in _GROUPS[title]}
    return {name: value for name, value in flags.items() if value is not None}


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 0; got {text!r}")
    return int(text)


def fit_and_write(
    network: "DynamicNetwork", arguments: argparse.Namespace, **model: object
) -> tuple["Communities", int]:
    """The fit, and the exit status. `model` has the options that no single flag gives."""
    from pymc_hdplpcm.sampling.options import RunOptions
    from pymc_hdplpcm.sampling.workers import connect
    from pymc_hdplpcm.workflows.fitting import FitOptions
    from pymc_hdplpcm.workflows.folder import fit_to_folder

    model |= _given(arguments, "the model")
    sampling = _given(arguments, "sampling")
    auto, method = bool(model.pop("auto", False)), sampling.pop("method", "mcmc")
    if arguments.no_checkpoint:
        sampling["checkpoint"] = None
    with connect(arguments.scheduler) as client:
        run = RunOptions(
            random_seed=arguments.seed, progressbar=not arguments.quiet, executor=client, **sampling
        )
        communities = fit_to_folder(
            network,
            arguments.out,
            FitOptions(model, run, method, auto),
            overwrite=arguments.overwrite,
            own_checkpoint="checkpoint" not in sampling,
        )
    return communities, tell(communities, arguments)


def tell(communities: "Communities", arguments: argparse.Namespace) -> int:
    """Print the summary of what was written, and give the exit status."""
    from pymc_hdplpcm.workflows.folder import RESULTS, was_interrupted

    summary = f"{communities}\nWrote {', '.join(RESULTS)} to {arguments.out}"
    print(Messages(vars(arguments)).in_flags(summary))
    return 130 if was_interrupted(communities) else 0
