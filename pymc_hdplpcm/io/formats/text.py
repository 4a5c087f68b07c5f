"""Rows of cells from text files, each with its line number.

The csv module splits the lines: pandas pads short rows without a word, and loses count of the
lines after a quoted line break.
"""

import csv
import re
from collections import Counter
from collections.abc import Generator
from functools import partial
from itertools import chain

from pymc_hdplpcm.io.formats.decoding import find_encoding, open_text
from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.tables import Grid, Row
from pymc_hdplpcm.network.meaning.titles import names_ends
from pymc_hdplpcm.network.options import Options

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "whitespace"}
# "#python" may be a node, so a remark needs a space or a second mark.
_REMARK = re.compile(r"\s*([#%]([\s#%]|$)|//\s|```)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NETWORKX_EDGE = re.compile(r"(\S+)\s(\S+)\s(\{.*\})\s*")
_NETWORKX_ITEM = re.compile(r"'(\w+)': (?:np\.\w+\()?(?:'([^']*)'|([^,)}]*))")
_KONECT = re.compile(r"%\s*(sym|asym|bip)(?:\s+(\w+))?\s*")
_END = "\ufffe"


def split_words(line: str) -> list[str]:
    """Split at white space, but not within double quotes."""
    return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()


def text_grid(source: Source, options: Options) -> Grid:
    encoding = find_encoding(source, options.encoding)
    with open_text(source, encoding) as text:
        head = text.readlines(2**16)
    stated = re.match(r'"?sep=(.)', head[0]) if head else None
    lines = [line for line in head[bool(stated) :] if line.strip() and not _REMARK.match(line)]
    konect = _KONECT.fullmatch(head[0]) if head else None
    lines = [line for line in lines if not (konect and line.startswith("%"))]
    if lines and all(map(_NETWORKX_EDGE.fullmatch, lines)):
        return _networkx_grid(source, encoding, lines)
    separator = _given_separator(options) or (stated[1] if stated else _find_separator(lines))

    above = [line for line in head[:100] if _REMARK.match(line)]
    remarks = [_cells(line.strip().lstrip("#% "), separator) for line in above]
    details = {
        "encoding": encoding.replace("utf-8-sig", "utf-8 with a byte-order mark"),
        "separator": _SEPARATORS.get(separator, separator),
    }
    return Grid(
        source.name,
        partial(_rows, source, encoding, separator, skip=bool(stated)),
        details,
        remarks,
        # R puts quotes round all text, and none round a missing value.
        is_from_r=len(lines) > 1 and lines[0][0] == '"' and all('"NA"' not in x for x in lines),
        konect=(konect[1], konect[2] or "") if konect else None,
    )


def _networkx_grid(source: Source, encoding: str, lines: list[str]) -> Grid:
    """What `networkx.write_edgelist` writes: two nodes and a dict of attributes."""
    keys = sorted({"weight", *(key for ln in lines for key, *_ in _NETWORKX_ITEM.findall(ln))})

    def rows() -> Generator[Row, None, None]:
        yield 0, ["source", "target", *keys]
        with open_text(source, encoding) as text:
            for number, line in enumerate(text, 1):
                if edge := _NETWORKX_EDGE.fullmatch(line):
                    items = _NETWORKX_ITEM.findall(edge[3])
                    data = {"weight": "1"} | {key: quoted or bare for key, quoted, bare in items}
                    yield number, [edge[1], edge[2], *(data.get(key, "") for key in keys)]
                elif line.strip() and not _REMARK.match(line):
                    raise ValueError(
                        f"{source.name}, line {number}: the row is not two nodes and their "
                        "attributes, like the others. Correct it."
                    )

    return Grid(source.name, rows, {"encoding": encoding, "separator": "as networkx writes"}, [])


def _given_separator(options: Options) -> str | None:
    spellings = {name: mark for mark, name in _SEPARATORS.items()} | {"\\t": "\t", "space": " "}
    separator = spellings.get(options.separator or "", options.separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(
            f"`separator=` must be one character, 'tab' or 'whitespace'; got {separator!r}."
        )
    return separator


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return split_words(line[:100_000])
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _find_separator(lines: list[str]) -> str:
    lines = [line[:100_000] for line in lines[:200]]
    widths = {}
    by_commas = {len(_cells(line, ",")) for line in lines}
    for separator in _SEPARATORS:
        rows = [_cells(line, separator) for line in lines]
        # A title may stand above the table, so the later lines decide.
        counts = Counter(len(row) for row in rows[len(rows) // 3 :])
        n_split = counts.total() - counts[1] - counts[0]
        if separator == "\t" and _are_tabs_padding(lines[len(lines) // 3 :]):
            continue
        if separator in ";|" and len(counts) > 1 == len(by_commas) and min(by_commas) > 1:
            continue  # These part the names within a cell.
        if 2 * n_split >= counts.total() > 0:
            if any(names_ends(row) for row in rows[:30] if len(row) < 200):
                return separator
            widths[separator] = max(counts.keys() - {0, 1}, key=counts.__getitem__)
    if widths.get(" ", 0) > max(widths.get(",", 0), 2) and not any(
        re.search(r"\D,|,\D", line) for line in lines[len(lines) // 3 :]
    ):
        widths.pop(",", None)  # These commas are decimal marks.
    return next(iter(widths), ",")


def _are_tabs_padding(lines: list[str]) -> bool:
    """Whether tabs only line the words up, along with spaces or in runs."""
    if not any("\t" in line.strip() for line in lines):
        return True
    by_words = {len(line.split()) for line in lines}
    by_tabs = {len(line.strip().split("\t")) for line in lines}
    only_numbers = not any(re.search(r"[^\d\s.]", line) for line in lines)
    has_gaps = len(by_tabs) > 1 or (only_numbers and min(by_words) > min(by_tabs))
    return len(by_words) == 1 and has_gaps


def _without_remarks(lines: list[str]) -> list[str]:
    """Blanks keep the count of lines. Most blocks have no mark of a remark, which is seen fast."""
    block = "".join(lines)
    if not any(mark in block for mark in "#%`") and "// " not in block:
        return lines
    return ["" if line[0] in "#%/` " and _REMARK.match(line) else line for line in lines]


def _rows(
    source: Source, encoding: str, separator: str, *, skip: bool
) -> Generator[Row, None, None]:
    """`skip` passes over a first line that only names the separator."""
    with open_text(source, encoding) as text:
        blocks = iter(partial(text.readlines, 2**16), [])
        lines = chain.from_iterable(map(_without_remarks, blocks))
        if skip:
            next(lines)
        if separator == " ":
            yield from enumerate(map(split_words, lines), 1 + skip)
            return
        # An open quote would swallow the rest of the file, and with it this last line.
        reader = csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
        number, limit = 1 + skip, csv.field_size_limit(limits.MAX_LINE_BYTES)
        try:
            for cells in reader:
                if cells and _END in cells[-1]:
                    if cells != [_END]:
                        raise csv.Error("a quote is never closed")
                    return
                yield number, cells
                number = reader.line_num + 1 + skip
        except csv.Error as error:
            cause = str(error).replace("field larger than field limit", "a cell is over the limit")
            raise ValueError(f"{source.name}, line {number}: {cause}. Check the quotes.") from None
        finally:
            csv.field_size_limit(limit)
