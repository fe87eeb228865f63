"""Columns of text that take no more memory than their file. As a list, a column would take seven times as much."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

ROWS_AT_ONCE = 2000
_BETWEEN = "\0"  # No text file has this.


class Cells(Sequence[str]):
    """A column that is held in pieces of `ROWS_AT_ONCE` cells, each as one string. The last piece may be shorter."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self._length = 0
        self._opened: tuple[int, list[str]] = (-1, [])

    def add_piece(self, cells: Sequence[str]) -> None:
        self.texts.append(_BETWEEN.join(cells))
        self._length += len(cells)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[number] for number in range(self._length)[row]]
        piece, place = divmod(range(self._length)[row], ROWS_AT_ONCE)
        if self._opened[0] != piece:
            self._opened = piece, self.texts[piece].split(_BETWEEN)
        return self._opened[1][place]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(pieces(self))


def pieces(cells: Sequence[str]) -> Iterator[Sequence[str]]:
    if isinstance(cells, Cells):
        return (text.split(_BETWEEN) for text in cells.texts)
    return iter([cells])


def any_has(cells: Sequence[str], *parts: str) -> bool:
    """Whether any cell has one of these `parts` in it."""
    texts = cells.texts if isinstance(cells, Cells) else [_BETWEEN.join(cells)]
    return any(part in text for text in texts for part in parts)
