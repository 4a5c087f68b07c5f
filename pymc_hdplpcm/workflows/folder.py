"""A fit's results as a folder of files: what the command writes."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from pymc_hdplpcm._compat import from_groups, to_groups
from pymc_hdplpcm.files import patiently, remove_partials
from pymc_hdplpcm.io import write_csv
from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.report import write_report
from pymc_hdplpcm.results import Communities, load
from pymc_hdplpcm.results.naming import flows_in_words
from pymc_hdplpcm.sampling.archive import CheckpointMismatch, leave_draws_to
from pymc_hdplpcm.sampling.identity import digest_of
from pymc_hdplpcm.workflows.fitting import FitOptions, fit_with

RESULTS = ("fit.nc", "labels.csv", "events.csv", "report.html")
CHECKPOINT = "checkpoint.npz"
_CHANGES, _LOCK = "changes.csv", ".lock"

# Nearly all of a fit's bytes. With the lower half of each number zero, they pack to a third.
_BULKY = ("positions", "transitions")


def fit_to_folder(
    network: DynamicNetwork,
    folder: str | os.PathLike[str],
    options: FitOptions,
    *,
    overwrite: bool = False,
    own_checkpoint: bool = True,
) -> Communities:
    """Fit, and write RESULTS. With `own_checkpoint`, a sampler's run is saved there too."""
    folder = Path(folder).expanduser()
    require_writable(folder / _LOCK, overwrite=True)
    with _alone_in(folder):
        call = _digest_of_call(network, options)
        communities = None if overwrite else _fit_without_report(folder, call)
        if communities is None:
            may_replace = overwrite or _holds_interrupted_fit(folder)
            for name in RESULTS:
                require_writable(folder / name, may_replace)
            has_checkpoint = own_checkpoint and options.method == "mcmc"
            checkpoint = folder / CHECKPOINT if has_checkpoint else None
            communities = _fit_and_save(network, options, folder, checkpoint, overwrite, call)
        _write_missing(communities, folder)
    return communities


def update_to_folder(
    fit_path: str | os.PathLike[str],
    network: DynamicNetwork,
    folder: str | os.PathLike[str],
    options: dict[str, Any],
    overwrite: bool,
) -> Communities:
    """Update a saved fit, and write RESULTS and changes.csv."""
    folder, earlier = Path(folder).expanduser(), load(saved_fit(fit_path))
    for name in (*RESULTS, _CHANGES):
        require_writable(folder / name, overwrite)
    with _alone_in(folder):
        communities = earlier.update(network, **options)
        _save(communities, folder)
        write_csv(communities.changes(), folder / _CHANGES)
        _write_missing(communities, folder)
    return communities


def saved_fit(path: str | os.PathLike[str]) -> Path:
    """The path itself, or the fit in that folder."""
    saved = Path(path).expanduser()
    return saved / "fit.nc" if saved.is_dir() else saved


def report_to_file(fit_path: str | os.PathLike[str], out: str | None, overwrite: bool) -> Path:
    """Write the report of a saved fit: to `out`, a page or a folder, or else beside the fit."""
    communities = load(saved := saved_fit(fit_path))
    path = saved.parent if out is None else Path(out).expanduser()
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        path /= "report.html"
    require_writable(path, overwrite)
    write_report(communities, path)
    return path


def was_interrupted(communities: Communities) -> bool:
    return communities.idata["posterior"].attrs.get("stopped_by") == "interrupt"


def require_writable(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Move it, or choose another `out=`.")
    if path.exists() and not overwrite:
        raise FileExistsError(
            f"{path} already exists. Choose another `out=`, or pass `overwrite=True` to replace it."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise OSError(
            f"Cannot write to the folder {path.parent} ({error.strerror}). Choose another `out=`."
        ) from error


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, so a crash leaves none to remove."""
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / _LOCK, timeout=0))
        except Timeout:
            raise FileExistsError(
                f"Another run is writing to {folder}. Wait for it, or choose another `out=`."
            ) from None
        for name in (*RESULTS, CHECKPOINT):
            remove_partials(folder / name)
        yield


def _fit_and_save(
    network: DynamicNetwork,
    options: FitOptions,
    folder: Path,
    checkpoint: Path | None,
    overwrite: bool,
    call: str,
) -> Communities:
    if checkpoint is None:
        communities = fit_with(network, options)
    else:
        communities = _fit_or_go_on(network, options, checkpoint, overwrite)
    if options.run.draws is None and options.run.max_memory is None:  # nobody said what to keep
        communities = _lightened(communities)
    communities.idata["posterior"].attrs["call"] = call
    _save(communities, folder)
    if checkpoint is not None and _is_final(communities):
        leave_draws_to(checkpoint, "fit.nc", to_groups(communities.idata)["posterior"])
    return communities


def _save(communities: Communities, folder: Path) -> None:
    """The fit comes first: all else can be made from it."""
    communities.save(folder / "fit.nc")
    for name in RESULTS[1:]:
        patiently((folder / name).unlink, True)  # they are of an earlier fit


def _write_missing(communities: Communities, folder: Path) -> None:
    writers: dict[str, Callable[[Path], object]] = {
        "labels.csv": lambda path: write_csv(communities.to_frame(), path),
        "events.csv": lambda path: write_csv(
            events_as_text(communities.events(level="blocs")), path
        ),
        "report.html": lambda path: write_report(communities, path),
    }
    for name, write in writers.items():
        if not (folder / name).exists():
            write(folder / name)


def _digest_of_call(network: DynamicNetwork, options: FitOptions) -> str:
    """Of all that decides a fit's draws."""
    (time, source, target), values = network.listed()
    arrays = {"dyads": np.stack([time, source, target]), "values": values, "in": network.present}
    run = replace(options.run, cores=None, progressbar=False, executor=None)
    told = network.nodes, network.times, network.directed, replace(options, run=run)
    return digest_of(arrays, repr(told))


def _fit_without_report(folder: Path, call: str) -> Communities | None:
    """What this call saved before it was stopped while it wrote the other results."""
    if (folder / "report.html").exists():
        return None
    try:
        saved = load(folder / "fit.nc")
    except (OSError, ValueError):
        return None
    is_own = saved.idata["posterior"].attrs.get("call") == call
    return saved if is_own and not was_interrupted(saved) else None


def _fit_or_go_on(
    network: DynamicNetwork, options: FitOptions, checkpoint: Path, overwrite: bool
) -> Communities:
    options = replace(options, run=replace(options.run, checkpoint=checkpoint))
    try:
        return fit_with(network, options)
    except CheckpointMismatch as error:
        if not overwrite:
            raise CheckpointMismatch(f"{error} `overwrite=True` starts again too.") from error
    checkpoint.unlink()
    return fit_with(network, options)


def _is_final(communities: Communities) -> bool:
    attrs = communities.idata["posterior"].attrs
    return not (was_interrupted(communities) or attrs.get("still_tuning"))


def _lightened(communities: Communities) -> Communities:
    groups = to_groups(communities.idata)
    posterior = groups["posterior"]
    rounded = {
        name: posterior[name].copy(data=_to_21_bits(posterior[name].to_numpy()))
        for name in _BULKY
        if name in posterior and posterior[name].dtype == np.float64
    }
    posterior = posterior.assign(rounded).assign_attrs(rounded=" ".join(rounded))
    return Communities(from_groups(groups | {"posterior": posterior})) if rounded else communities


def _to_21_bits(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Six digits or more. Single precision would turn the smallest probabilities to zero."""
    bits = values.view(np.uint64) + np.uint64(1 << 31)
    bits &= np.uint64(0xFFFFFFFF << 32)
    return bits.view(np.float64)


def events_as_text(events: pd.DataFrame) -> pd.DataFrame:
    """Spaces between the numbers of blocs: a spreadsheet would read "1,2" as one number."""
    spellings: dict[str, Callable[[Any], str]] = {
        **dict.fromkeys(("groups_before", "groups_after"), lambda cell: " ".join(map(str, cell))),
        "dates": lambda cell: "; ".join(f"{time} ({share:.2f})" for time, share in cell.items()),
        "members": lambda cell: "; ".join(map(str, cell)),
        "came_from": lambda cell: "; ".join(flows_in_words(cell, "from", "new")),
        "went_to": lambda cell: "; ".join(flows_in_words(cell, "to", "left")),
    }
    return events.assign(**{name: events[name].map(spell) for name, spell in spellings.items()})


def _holds_interrupted_fit(folder: Path) -> bool:
    """Such results are provisional: the same command goes on, and replaces them."""
    try:
        return (folder / CHECKPOINT).exists() and was_interrupted(load(folder / "fit.nc"))
    except (OSError, ValueError):
        return False
