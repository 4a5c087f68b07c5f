"""Errors and notices as one line each, in the command's own terms."""

import re
import sys
from collections.abc import Container

from pymc_hdplpcm.home import about_home
from pymc_hdplpcm.notices import Notice

_SPELLINGS = {
    **{
        f"{name}=False": f"--{name} none"
        for name in ("time", "weight", "duration", "change", "split", "project")
    },
    "dayfirst=False": "--monthfirst",
    "header=False": "--no-header",
}


class Messages:
    """Spells `min_weight=` and `min_weight` as --min-weight, if the command has that option."""

    def __init__(self, options: Container[str]) -> None:
        self._options = options

    def in_flags(self, text: str) -> str:
        return printable(re.sub(r"`((\w+)(?:=([^`]*))?)`", self._as_flag, text))

    def show(self, level: str, message: str) -> None:
        line = self.in_flags(" ".join(message.splitlines()))
        print(f"hdplpcm: {level}: {line}", file=sys.stderr)

    def show_warning(
        self, message: Warning | str, category: type[Warning], *_: object, **__: object
    ) -> None:
        self.show("notice" if issubclass(category, Notice) else "warning", str(message))

    def _as_flag(self, match: re.Match[str]) -> str:
        whole, name, value = match.groups()
        if name not in self._options:
            return match[0]
        flag = f"--{name.replace('_', '-')}"
        if name == "missing" and value:
            # Without the equals sign, -1,-2 would be taken for a flag.
            return f"{flag}={value.strip('[]').replace(', ', ',')}"
        return _SPELLINGS.get(whole, flag if value in (None, "", "True") else f"{flag} {value}")


def in_words(error: Exception) -> str:
    """What the user can act on as it is worded; for anything else, how to learn more."""
    if message := about_home(error):
        return message
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else error.strerror
    if isinstance(error, ValueError | OSError | ImportError | MemoryError) and str(error):
        return str(error)
    return f"{error!r}. 'hdplpcm --traceback ...' shows where this arose."


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a file cannot steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)
