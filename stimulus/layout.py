"""Where a board's items stand, and which of them each cue code shows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

MAX_SINGLES = 12  # On larger boards, rows and columns are quicker.
# Codes that no matrix has count as strays while they come at most this share as often as the other codes.
STRAY_SHARE = 0.25


class Paradigm(StrEnum):
    """What one cue shows."""

    SINGLE = "single"  # One item.
    MATRIX = "matrix"  # One row or one column.
    SETS = "sets"  # Any items together, wherever they stand.


@dataclass(frozen=True)
class Layout:
    """A board's grid. Other packages know an item by its index in `items`."""

    items: tuple[str, ...]  # ids, in reading order
    cells: tuple[tuple[int, int], ...]  # (row, column) of each, from 0
    rows: int
    columns: int
    is_named: bool = True  # False if another program's matrix may have shown other items in these cells

    @classmethod
    def filled(cls, items: tuple[str, ...], columns: int) -> "Layout":
        """The items in reading order, with no empty cell between them."""
        cells = tuple(divmod(i, columns) for i in range(len(items)))
        return cls(items, cells, cells[-1][0] + 1, columns)

    def groups(self, paradigm: str) -> dict[int, tuple[int, ...]]:
        """Item indices by cue code. Singles count in reading order; a matrix has rows, then columns."""
        if paradigm != Paradigm.MATRIX:
            return {i + 1: (i,) for i in range(len(self.items))}
        groups: dict[int, tuple[int, ...]] = {}
        for i, (row, column) in enumerate(self.cells):
            for code in (row + 1, self.rows + column + 1):
                groups[code] = (*groups.get(code, ()), i)
        return dict(sorted(groups.items()))

    def as_shown(self, paradigm: str) -> "Layout":
        """In the matrix of a board that nothing names, the items are only cells, such as `R3C1`."""
        if self.is_named or paradigm != Paradigm.MATRIX:
            return self
        return replace(self, items=tuple(f"R{row + 1}C{column + 1}" for row, column in self.cells))

    def code_of(self, items: tuple[int, ...]) -> int:
        """In the paradigm "sets": a lone item has its own code, and all larger sets share the next."""
        return 1 + (items[0] if len(items) == 1 else len(self.items))

    def paradigm_for(self, wish: str) -> str:
        """The paradigm to show, for a `wish` that names one or is `auto`."""
        if min(self.rows, self.columns) < 2:  # One row or column makes no matrix.
            return Paradigm.SINGLE
        if wish != "auto":
            return wish
        return Paradigm.SINGLE if len(self.items) <= MAX_SINGLES else Paradigm.MATRIX

    def paradigm_of(self, counts: Mapping[int, int]) -> str:
        """The paradigm of another program's cues, from how often each code came. A stray does not tip it."""
        n_lines = self.rows + self.columns
        n_items = len(self.items)
        if n_lines >= n_items:  # On so small a board, only a code beyond the items shows a matrix.
            return Paradigm.MATRIX if counts.get(n_lines) and n_lines > n_items else Paradigm.SINGLE
        usual_count = sum(counts.get(code, 0) for code in range(1, n_lines + 1)) / n_lines
        beyond_matrix = sum(counts.get(code, 0) for code in range(n_lines + 1, n_items + 1))
        if beyond_matrix > STRAY_SHARE * usual_count * (n_items - n_lines):
            return Paradigm.SINGLE
        return Paradigm.MATRIX

    def code_name(self, code: int, paradigm: str) -> str:
        """What a cue code shows, in words: an item's id, `row 2` or `column 1`."""
        if paradigm != Paradigm.MATRIX:
            return self.items[code - 1]
        return f"row {code}" if code <= self.rows else f"column {code - self.rows}"
