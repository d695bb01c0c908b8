"""CSV tables that people keep, such as lists of files, as a spreadsheet or Notepad saves them."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from acquisition.files.paths import find_path
from acquisition.files.text import as_typed, read_text
from assist.errors import UsageError

DELIMITERS = ",;\t|"  # Which one a spreadsheet writes depends on the computer's language.
# The titles that labs give the person's column, such as subject, participant_id or "Patient no."
PERSON_TITLE = re.compile(
    r"(person|people|sub|subj|subject|participant|patient|volunteer|proband|user|individual|pid|ppt)s?"
    r"[\W_]*(id|identifier|no|nr|num|number|name|code|label)?\W*"
)


@dataclass(frozen=True)
class TableRow:
    """One line of a list."""

    cells: dict[str, str]  # by the column's title, in lower case
    where: str  # "Line 3 of runs.csv", for messages

    @property
    def person(self) -> str:
        """Whose recording it is, in lower case, or empty if the list does not say."""
        titles = [title for title in self.cells if PERSON_TITLE.fullmatch(title)]
        if "person" in titles:
            titles = ["person"]
        if len(titles) > 1:
            raise UsageError(
                f"{self.where} has the columns {' and '.join(titles)}. "
                "Give the title person to the one that says whose recording it is."
            )
        return self.cells[titles[0]].casefold() if titles else ""


def rows_of(text: str, delimiter: str) -> list[list[str]]:
    """The cells of each line, without spaces round them. Text that is no CSV has no rows."""
    try:
        reader = csv.reader(
            io.StringIO(as_typed(text), newline=None), delimiter=delimiter, skipinitialspace=True
        )
        return [[cell.strip() for cell in row] for row in reader]
    except csv.Error:
        return []


def parse_table(text: str, source: str, needed: Sequence[str]) -> list[TableRow]:
    """The rows below the first line that has the `needed` titles. `source` names the text in messages."""
    for delimiter in DELIMITERS:
        rows = rows_of(text, delimiter)
        for line, row in enumerate(rows, 1):
            header = [cell.casefold() for cell in row]
            if set(needed) <= set(header):
                return _filled_rows(header, enumerate(rows[line:], line + 1), source, needed)
    raise UsageError(
        f"{source} is no list of recordings. It must be a CSV file with the columns {' and '.join(needed)}."
    )


def _filled_rows(
    header: list[str], rows: Iterable[tuple[int, list[str]]], source: str, needed: Sequence[str]
) -> list[TableRow]:
    """Skips empty lines, comments and repeated headers. Any other line must fill the `needed` columns."""
    found = []
    for line, row in rows:
        if not any(row) or row[0].startswith("#") or [cell.casefold() for cell in row] == header:
            continue
        cells = dict(zip(header, row, strict=False))
        where = f"Line {line} of {source}"
        for name in needed:
            if not cells.get(name):
                raise UsageError(f"{where} has no {name}. Fill it in, or remove the line.")
        found.append(TableRow(cells, where))
    if not found:
        raise UsageError(f"{source} lists nothing. Add a line for each recording.")
    return found


def _listed_file(row: TableRow, column: str, folder: Path) -> Path:
    """The file or folder in a cell. An XDF file keeps the names of its streams, which follow a #."""
    typed = row.cells[column]
    name, *streams = re.split(r"(?i)(?<=\.xdf)#", typed, maxsplit=1)
    file = find_path(folder, name)
    if not file:
        advice = "" if typed.isascii() else " If its letters look wrong here, save the list as CSV UTF-8."
        raise UsageError(
            f"{row.where} names {typed}, which is not there. Paths start from the list's folder.{advice}"
        )
    return file.with_name("#".join([file.name, *streams]))


def read_table(
    path: Path, file_columns: Sequence[str], other_columns: Sequence[str] = ()
) -> list[tuple[list[Path], TableRow]]:
    """Each row of a list, after the files that its `file_columns` name. All these must be filled."""
    rows = parse_table(read_text(path), str(path), [*file_columns, *other_columns])
    return [([_listed_file(row, column, path.parent) for column in file_columns], row) for row in rows]
