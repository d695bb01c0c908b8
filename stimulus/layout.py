"""Where a board's items stand, and which of them each cue code shows."""

from collections.abc import Mapping
from dataclasses import dataclass

MOST_SINGLES = 12  # on larger boards, rows and columns are quicker


@dataclass(frozen=True)
class Layout:
    items: tuple[str, ...]  # ids, in reading order
    cells: tuple[tuple[int, int], ...]  # (row, column) of each, from 0
    rows: int
    columns: int

    @classmethod
    def filled(cls, items: tuple[str, ...], columns: int) -> "Layout":
        cells = tuple(divmod(i, columns) for i in range(len(items)))
        return cls(items, cells, cells[-1][0] + 1, columns)

    def groups(self, paradigm: str) -> dict[int, tuple[int, ...]]:
        """Item indices by cue code. Singles count in reading order; a matrix has rows, then columns."""
        if paradigm != "matrix":
            return {i + 1: (i,) for i in range(len(self.items))}
        groups: dict[int, tuple[int, ...]] = {}
        for i, (row, column) in enumerate(self.cells):
            for code in (row + 1, self.rows + column + 1):
                groups[code] = (*groups.get(code, ()), i)
        return dict(sorted(groups.items()))

    def code_of(self, items: tuple[int, ...]) -> int:
        """In the paradigm "sets": a lone item has its own code, and all larger sets share the next."""
        return 1 + (items[0] if len(items) == 1 else len(self.items))

    def paradigm_for(self, wish: str) -> str:
        """The paradigm to show. One row or column makes no matrix."""
        if min(self.rows, self.columns) < 2:
            return "single"
        return wish if wish != "auto" else "single" if len(self.items) <= MOST_SINGLES else "matrix"

    def paradigm_of(self, counts: Mapping[int, int]) -> str:
        """The paradigm of another program's cues, from how often each code came. A stray does not tip it."""
        lines = self.rows + self.columns
        if lines >= len(self.items):
            return "matrix" if counts.get(lines) and lines > len(self.items) else "single"
        low = sum(counts.get(code, 0) for code in range(1, lines + 1)) / lines
        high = sum(counts.get(code, 0) for code in range(lines + 1, len(self.items) + 1))
        return "single" if high > 0.25 * low * (len(self.items) - lines) else "matrix"

    def code_name(self, code: int, paradigm: str) -> str:
        if paradigm != "matrix":
            return self.items[code - 1]
        return f"row {code}" if code <= self.rows else f"column {code - self.rows}"
