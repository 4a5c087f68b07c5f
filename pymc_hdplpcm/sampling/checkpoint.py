"""A run on disk, in one NumPy archive without pickles; docs/saved-format.md describes it."""

import os
import time
from pathlib import Path

from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.sampling import version_1
from pymc_hdplpcm.sampling.archive import (
    FORMAT_VERSION,
    CheckpointMismatch,
    Header,
    holds_run,
    read_archive,
    write_archive,
)
from pymc_hdplpcm.sampling.contents import Contents
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.sampling.plain import flatten, restore
from pymc_hdplpcm.sampling.progress import Bookmark, Columns, Goal, Progress, Store

_LEAST_SECONDS_APART = 2.0
_TIMES_THE_WRITING = 30


class Checkpoint:
    """The file at `path`, for a run with this `identity`."""

    def __init__(self, path: str | os.PathLike[str], identity: Header, contents: Contents) -> None:
        self._choices = {network.prefix: network.spec.choices for network in contents.networks}
        self.path, self._identity, self._due = Path(path).expanduser(), identity, 0.0
        self._was_held = False

    @property
    def is_due(self) -> bool:
        return time.monotonic() > self._due

    def write(self, progress: Progress) -> None:
        """Replace the file whole, or leave it as it was."""
        began, chains = time.monotonic(), []
        arrays: Columns = {}
        for index, chain in enumerate(progress.chains):
            chains.append(
                {k: flatten(v, f"{index}/{k}", arrays) for k, v in chain._asdict().items()}
            )
            for name, values in progress.store.columns.items():
                arrays[f"{index}/draws/{name}"] = values[index, : chain.n_draws]
        header = {
            "version": FORMAT_VERSION,
            "identity": self._identity,
            "choices": self._choices,
            "goal": progress.goal._asdict(),
            "chains": chains,
        }
        try:
            write_archive(self.path, header, arrays)
        finally:
            ended = time.monotonic()
            self._due = ended + max(_LEAST_SECONDS_APART, _TIMES_THE_WRITING * (ended - began))

    def write_unless_held(self, progress: Progress) -> None:
        """A file that another program keeps open is no reason to give up a run."""
        try:
            self.write(progress)
        except PermissionError:
            if not self._was_held:
                notify(
                    f"Could not replace the checkpoint {self.path}, perhaps because another "
                    "program has it open. The fit goes on, and the earlier checkpoint is whole."
                )
            self._was_held = True

    def resume(self, fresh: Progress, contents: Contents, options: RunOptions) -> Progress:
        """The saved progress; or `fresh`, that of a run that has just begun, if there is none."""
        if not holds_run(self.path):
            return fresh
        header, arrays = read_archive(self.path)
        if header["version"] == 1:
            self._require_same(version_1.completed(header["identity"], self._identity))
            goal, chains, blocks = version_1.read(header, arrays, fresh, contents.networks[0])
        else:
            self._require_same(header["identity"])
            goal, chains = Goal(**header["goal"]), self._bookmarks(header, arrays, fresh)
            blocks = [version_1.under(f"{index}/draws/", arrays) for index in range(len(chains))]
        goal = goal._replace(draws=options.draws or goal.draws)
        capacity = max(fresh.store.capacity, goal.draws, *(chain.n_draws for chain in chains))
        store = Store(len(chains), capacity)
        for index, block in enumerate(blocks):
            store.put(index, 0, block)
        return Progress(goal, chains, store)

    def _require_same(self, saved: Header) -> None:
        names = dict.fromkeys([*self._identity, *saved])
        if changed := [name for name in names if saved.get(name) != self._identity.get(name)]:
            what = f"other settings ({', '.join(changed)})"
            if any(name.rpartition("::")[2] == "network" for name in changed):
                what = "another network"
            raise CheckpointMismatch(
                f"The checkpoint {self.path} belongs to a run with {what}. Repeat that call to go "
                "on, or delete the checkpoint or choose another path to start again."
            )

    def _bookmarks(self, header: Header, arrays: Columns, fresh: Progress) -> list[Bookmark]:
        try:
            return [
                Bookmark(
                    **{k: restore(flat, arrays, getattr(like, k)) for k, flat in saved.items()}
                )
                for saved, like in zip(header["chains"], fresh.chains, strict=True)
            ]
        except (AttributeError, KeyError, TypeError) as error:
            raise CheckpointMismatch(
                f"The steps in the checkpoint {self.path} do not fit those of this PyMC. Go on "
                "under the version that wrote it, or delete the checkpoint to start again."
            ) from error
