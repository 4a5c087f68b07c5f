"""Bytes to text: Unicode, or else Windows-1252."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from json import detect_encoding

from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network import limits
from pymc_hdplpcm.notices import notify

# A word in another script, or a piece of UTF-8. Statistical guesses fail on a few short names.
_NOT_WESTERN = re.compile(rb"[^\0-\x7f\x85\x91-\x97\xa0]{4}|\xc3[\x80-\xbf]|\xe2\x80")
_CURE = "Save the file as UTF-8, or name its code page, such as cp1251, with `encoding=`."


def unicode_form(head: bytes) -> str:
    """By the byte-order mark, or by the zeros beside the first letter or line end."""
    form = detect_encoding(head)
    return detect_encoding(head[head.find(b"\n") // 2 * 2 :]) if form == "utf-8" else form


def find_encoding(source: Source, given: str | None, *, has_lines: bool = True) -> str:
    """An encoding in which the whole file can be read. This pass also enforces the limits."""
    encoding, line, unbroken = given or unicode_form(source.head()), 1, 0
    try:
        "".encode(encoding)
        for text in codecs.iterdecode(source.blocks(), encoding):
            line += (breaks := text.count("\n") or text.count("\r"))
            unbroken = 0 if breaks or not has_lines else unbroken + len(text)
            if unbroken > limits.MAX_LINE_BYTES:
                raise ValueError(
                    f"{source.name}, line {line}: the line is longer than the limit of "
                    f"{limits.MAX_LINE_BYTES // 2**20} MiB. Is this the right file?"
                )
    except LookupError:
        raise ValueError(f"{source.name}: the encoding {given!r} is not known. {_CURE}") from None
    except UnicodeError as error:
        if encoding == "utf-8" and not given and not any(map(_NOT_WESTERN.search, source.blocks())):
            notify(f"{source.name} is read as Windows-1252. If names look wrong, pass `encoding=`.")
            return find_encoding(source, "cp1252", has_lines=has_lines)
        line += getattr(error, "object", b"")[: getattr(error, "start", 0)].count(b"\n")
        raise ValueError(f"{source.name}, line {line}: it is not in {encoding}. {_CURE}") from None
    return encoding


@contextmanager
def open_text(source: Source, encoding: str) -> Iterator[io.TextIOWrapper]:
    """The text, with every kind of line end as a newline."""
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    with source.open() as stream:
        yield io.TextIOWrapper(stream, "utf-8-sig" if is_utf8 else encoding)


def whole_text(source: Source, given: str | None) -> str:
    text = source.whole().decode(find_encoding(source, given, has_lines=False))
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
