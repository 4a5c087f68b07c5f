"""What to do when PyMC cannot be imported because the home folder is read-only."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path


def about_home(error: BaseException) -> str | None:
    """The cause and the cure, if `error` is ArviZ's or PyTensor's failure to write its cache."""
    if isinstance(error, OSError) and error.strerror and _is_cache(Path(str(error.filename))):
        cause = f"Cannot write to {error.filename} ({error.strerror})."
    elif isinstance(error, ValueError) and " compiledir " in f" {error}":
        cause = str(error)
    else:
        return None
    return (
        f"{cause} PyMC and ArviZ keep their caches in your home folder. Set the environment "
        "variable HOME (on Windows, LOCALAPPDATA) to a folder that you can write to, or set both "
        "XDG_CACHE_HOME=FOLDER and PYTENSOR_FLAGS=base_compiledir=FOLDER."
    )


@contextmanager
def explaining_home() -> Iterator[None]:
    """Around an import that may be the first of PyMC or ArviZ."""
    try:
        yield
    except (OSError, ValueError) as error:
        if (message := about_home(error)) is None:
            raise
        raise OSError(message) from error


def _is_cache(path: Path) -> bool:
    """Making a cache may fail at a folder above it, such as a home that does not exist."""
    caches = user_cache_path("arviz", "arviz"), Path.home() / ".pytensor"
    return any(
        path.is_relative_to(cache) or (cache.is_relative_to(path) and not path.exists())
        for cache in caches
    )
