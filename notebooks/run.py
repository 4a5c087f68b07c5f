"""Run the notebooks, each in an empty temporary folder, on this interpreter."""

import argparse
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

FOLDER = Path(__file__).resolve().parent
CELL_SECONDS = 1800
WARNING = re.compile(r"^\S.*?:\d+: (\w+: .*)\n(?:  .*\n)?", re.MULTILINE)


def execute(path: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        client = NotebookClient(
            notebook,
            timeout=CELL_SECONDS,
            record_timing=False,
            coalesce_streams=True,
            store_widget_state=False,
            resources={"metadata": {"path": scratch}},
        )
        manager = client.km = client.create_kernel_manager()
        # A user's own kernel named python3 may belong to another environment.
        manager.kernel_spec_manager.kernel_dirs = []
        if os.name == "posix":  # sockets in the private folder, in place of open ports
            manager.transport, manager.ip = "ipc", str(Path(scratch, ".kernel"))
        client.execute(cleanup_kc=True)
    return notebook


def without_paths(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Warnings keep their text, and lose the file and line that Python prints with it."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                output.text = WARNING.sub(r"\1\n", output.text)
    return notebook


def main() -> int:
    paths = {path.name.partition("-")[0]: path for path in sorted(FOLDER.glob("*.ipynb"))}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", metavar="N", help="which to run (default: all)")
    parser.add_argument("--store", action="store_true", help="write the outputs into the files")
    arguments = parser.parse_args()
    if unknown := set(arguments.numbers) - set(paths):
        parser.error(f"there is no notebook {min(unknown)}; choose from {', '.join(paths)}")
    for name in ("HDPLPCM_DATA", "HDPLPCM_ALLIANCES"):
        if os.environ.get(name):  # the kernel starts in another folder
            os.environ[name] = str(Path(os.environ[name]).expanduser().resolve())

    n_failed = 0
    for number in arguments.numbers or paths:
        path, began = paths[number], time.monotonic()
        try:
            notebook = execute(path)
        except CellExecutionError as error:
            print(f"{path.name} failed.\n{error}", file=sys.stderr)
            n_failed += 1
            continue
        if arguments.store:
            nbformat.write(without_paths(notebook), path)
        print(f"{path.name} ran in {time.monotonic() - began:.0f} s", flush=True)
    return int(n_failed > 0)


if __name__ == "__main__":
    sys.exit(main())
