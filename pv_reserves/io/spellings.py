"""Keep one code or hole name from becoming two, through spaces that cannot be seen or through capitals."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np

from pv_reserves.runtime.compiled import Array

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


def tidy(text: str) -> str:
    """Remove invisible characters and outer spaces, and make each inner run of white space one plain space."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def each_of(values: Array) -> Iterator[str]:
    """The texts of an array, without a list of them all."""
    return chain.from_iterable(values[start : start + 20_000].tolist() for start in range(0, len(values), 20_000))


def respelled(values: Array, spellings: dict[str, str]) -> Array:
    if all(old == new for old, new in spellings.items()):
        return values
    return np.array([spellings.get(value, value) for value in each_of(values)], str)


class Spellings:
    """Counts the ways in which each code is written, over all the files of one data set.

    Files are joined as they are read, before the commonest spelling is known. So codes are first merged into the
    spelling that came first, and get the commonest one at the end.
    """

    def __init__(self) -> None:
        self._counts: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))

    def count(self, column: str, values: Array) -> None:
        codes = self._counts[column.lower()]
        for value, count in Counter(each_of(values)).items():
            codes[value.lower()][value] += count

    def _varied(self, column: str) -> list[Counter[str]]:
        return [counts for counts in self._counts[column.lower()].values() if len(counts) > 1]

    def first(self, column: str) -> dict[str, str]:
        """For each spelling of a code that has several, the one that was read first."""
        return {spelling: next(iter(counts)) for counts in self._varied(column) for spelling in counts}

    def commonest(self, column: str) -> dict[str, str]:
        """For each spelling of a code that has several, the one that most rows have."""
        return {spelling: counts.most_common(1)[0][0] for counts in self._varied(column) for spelling in counts}
