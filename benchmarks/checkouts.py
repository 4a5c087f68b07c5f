"""The package as another folder holds it, for benchmarks that compare two versions."""

import importlib
import sys
from pathlib import Path
from types import ModuleType


def import_from(checkout: Path) -> ModuleType:
    """Call it in a new process, before anything else imports the package."""
    sys.path.insert(0, str(checkout))
    package = importlib.import_module("pymc_hdplpcm")
    if not Path(package.__file__ or "").is_relative_to(checkout):
        raise SystemExit(f"{checkout} holds no pymc_hdplpcm.")
    return package
