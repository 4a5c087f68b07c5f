"""What the first rows of a column look like."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.network.meaning.layers import TEXT
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.meaning.numerals import BLANKS, TRUTHS, is_number, parse_numbers
from pymc_hdplpcm.network.meaning.squares import are_codes
from pymc_hdplpcm.network.meaning.times import CLOCK, is_date
from pymc_hdplpcm.network.meaning.titles import simplify, words_of
from pymc_hdplpcm.network.options import Codes, as_codes

Sample = Sequence[Sequence[str]]

_DIGIT = re.compile(r"\d([.,]\d*)?([eE][+-]?\d+)?")


class Values:
    """A column of one table, or of several that are laid out alike."""

    def __init__(self, samples: Sequence[Sample], index: int, title: str) -> None:
        self._samples, self.index, self.title = samples, index, title
        self.key, self.words = simplify(title), words_of(title)

    @cached_property
    def cells(self) -> list[str]:
        return [row[self.index][:1000] for sample in self._samples for row in sample]

    @cached_property
    def distinct(self) -> set[str]:
        return {cell for cell in set(self.cells) if cell.casefold() not in BLANKS}

    @cached_property
    def _head(self) -> list[str]:
        return list(islice((cell for cell in self.cells if cell in self.distinct), 100))

    def holds(self, pattern: str | re.Pattern[str]) -> bool:
        return bool(self._head) and all(re.fullmatch(pattern, cell) for cell in self._head)

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * sum(map(is_number, self._head)) > len(self._head)

    @cached_property
    def is_dated(self) -> bool:
        return not self.is_set and 2 * sum(map(is_date, self._head)) > len(self._head)

    @property
    def is_clock(self) -> bool:
        return self.holds(CLOCK)

    @property
    def is_set(self) -> bool:
        """Whether the cells are Gephi's sets of times."""
        return self.holds(r"<(empty>|\s*[\[(].*)")

    @cached_property
    def truths(self) -> Counter[bool | None]:
        """How many of the filled cells say yes, no, or neither."""
        found: Counter[bool | None] = Counter()
        for cell, count in Counter(self.cells[:5000]).items():
            if cell in self.distinct:
                word = cell.replace(",", ".").casefold()
                number = float(word) if _DIGIT.fullmatch(word) else TRUTHS.get(word)
                found[bool(number) if number in (0, 1) else None] += count
        return found

    @property
    def is_binary(self) -> bool:
        """Whether the cells say yes or no, but for a few codes or slips."""
        return 5 * self.truths[None] < self.truths.total()

    def holds_codes(self, named: Codes) -> bool:
        """Whether the cells are ones, and codes such as 9 and 10 or those that are `named`."""
        if not self.truths[True] or len(self.distinct) > 12:
            return False
        numbers = parse_numbers(np.array([*self.distinct], TEXT), ".")
        others = set(numbers[np.isfinite(numbers)].tolist()) - {0, 1}
        is_named = not {*map(as_text, others), *self.distinct}.isdisjoint(as_codes(named))
        return is_named or (bool(others) and are_codes(others - {-1, -2, -9, -99}))

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        if not self.is_numeric:
            return np.full(len(self.cells), np.nan)
        mark = "," if any("," in cell for cell in self._head) else "."
        return parse_numbers(np.array(self.cells, TEXT), mark)

    @cached_property
    def by_file(self) -> list[NDArray[np.float64]]:
        """The finite numbers of each table that has any."""
        parts = np.split(self.numbers, np.cumsum([len(sample) for sample in self._samples])[:-1])
        return [part for part in (part[np.isfinite(part)] for part in parts) if part.size]

    @property
    def range(self) -> tuple[float, float]:
        parts = self.by_file or [np.zeros(1)]
        return min(part.min() for part in parts), max(part.max() for part in parts)

    @property
    def is_unix(self) -> bool:
        return 1e8 <= self.range[0] <= self.range[1] < 4e18

    @property
    def is_years(self) -> bool:
        return 1800 <= self.range[0] <= self.range[1] < 2100

    @property
    def is_time(self) -> bool:
        """Whether the values can hardly be anything else."""
        return self.is_dated or self.is_clock or self.is_unix

    @property
    def has_fractions(self) -> bool:
        return bool((self.numbers > np.floor(self.numbers)).any())

    @property
    def rises(self) -> bool:
        return len(self.distinct) > 1 and all((np.diff(part) >= 0).all() for part in self.by_file)

    @property
    def counts_rows(self) -> bool:
        return bool((np.diff(self.numbers) == 1).all())

    def overlap(self, other: "Values") -> float:
        return len(self.distinct & other.distinct) / max(len(self.distinct | other.distinct), 1)

    def loops(self, other: "Values") -> float:
        """The share of rows in which both columns have the same value."""
        n_same = sum(one == two != "" for one, two in zip(self.cells, other.cells, strict=True))
        return n_same / max(len(self.cells), 1)

    def links(self, other: "Values") -> bool:
        """Two columns of nodes share values, but seldom within a row."""
        return self.overlap(other) > 0 and self.loops(other) <= 0.1
