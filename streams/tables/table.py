"""The form of a table, learnt from its first lines: delimiter, header, and where the rows begin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from polezero._errors import InputError
from polezero._streams.tables.cells import is_comment, is_number, split_cells, uncommented
from polezero._streams.tables.lines import Lines

UNITS = {
    "hz", "khz", "db", "dbfs", "dbspl", "rad", "radians", "deg", "degrees", "s", "ms", "us", "μs",
    "sec", "seconds", "min", "minutes", "hours", "days", "samples", "linear",
}  # fmt: skip
HEAD_LINES = 5000  # the header must be among these, not counting comments
_DELIMITERS = "\t;| ,"  # a comma comes last, as it may be a decimal mark
_EMPTY_CELL = '""'  # how a lone empty cell is told from a blank row


@dataclass(frozen=True)
class Table:
    header: list[str] | None  # of each used column, with its unit
    used: list[int]  # the places of the columns that have a name or a value
    width: int
    delimiter: str
    top: int  # the last line above the rows
    repeated: list[str] | None  # the header as written, which a logger repeats when it restarts
    padding: str  # what to strip from the end of each line

    def heading(self, place: int) -> str:
        return repr(self.header[place][:40]) if self.header else str(self.used[place] + 1)

    def cells(self, lines: Lines, wanted: Sequence[int]) -> tuple[list[int], list[list[str]]]:
        """The line numbers of the rows among `lines`, and the cells of each wanted column."""
        numbers: list[int] = []
        columns: list[list[str]] = [[] for _ in wanted]
        places = [(self.used[k], column) for k, column in zip(wanted, columns, strict=True)]
        for number, line in lines.items():
            if number <= self.top or is_comment(line):
                continue
            row = split_cells(line.rstrip(self.padding), self.delimiter)
            if not row and self.width == 1 and line.strip() == _EMPTY_CELL:
                raise InputError(f"line {number} has no value")
            if not row or row == self.repeated:
                continue
            if len(row) != self.width:
                row = self._padded(number, row)
            numbers.append(number)
            for place, column in places:
                column.append(row[place])
        return numbers, columns

    def _padded(self, number: int, row: list[str]) -> list[str]:
        if len(row) > self.width:
            hint = "; with decimal commas, put semicolons between the columns"
            others = "the header has" if self.header else "the first rows have"
            raise InputError(
                f"line {number} has {len(row)} cells but {others} {self.width}"
                + hint * (self.delimiter == ",")
            )
        return row + [""] * (self.width - len(row))


def find_table(lines: Lines, is_name: Callable[[str], bool], min_rows: int = 1) -> Table | None:
    """None without `min_rows` rows of numbers.

    `is_name` knows the names of columns, and so tells the header from a title above it.
    """
    plain = dict(islice(((n, s) for n, s in lines.items() if not is_comment(s)), HEAD_LINES))
    last = max(plain, default=0)
    head = {n: line for n, line in lines.items() if n <= last}
    delimiter, padding = _choose_delimiter(list(plain.values())), ""
    top, header, rows = _split(head, delimiter, is_name)
    if delimiter == "," and header and len(header) == 1:  # one column, with decimal commas
        delimiter, padding = "\t", ", "
        top, header, rows = _split({n: s.rstrip(padding) for n, s in head.items()}, "\t", is_name)
    repeated = header
    if header and rows and _is_units(rows[min(rows)], header):
        top = min(rows)
        pairs = zip_longest(header, (cell.strip("()[]-") for cell in rows.pop(top)))
        header = [f"{name} ({unit})" if unit else name for name, unit in pairs]
    if len(rows) < min_rows:
        return None
    width = len(header) if header else max(map(len, rows.values()))
    filled = {k for row in (header or [], *rows.values()) for k, cell in enumerate(row) if cell}
    used = sorted(k for k in filled if k < width)
    header = header and [header[k] for k in used]
    return Table(header, used, width, delimiter, top, repeated, padding)


def _is_units(row: list[str], header: list[str]) -> bool:
    """Whether the row under a header gives its units, as instruments write them."""
    words = [cell.strip("()[]-").lower() for cell in row]
    known = any(word in UNITS for word in words)
    return known and len(row) <= len(header) and not any(map(is_number, row))


def _choose_delimiter(lines: list[str]) -> str:
    """The first that cuts about as many lines into numbers as any other does."""
    counts = {}
    for delimiter in _DELIMITERS:
        rows = [split_cells(line, delimiter) for line in lines[:200]]
        if delimiter == " ":
            rows = [row for row in rows if not any(map(_has_parting_comma, row))]
        counts[delimiter] = sum(len(row) > 1 and sum(map(is_number, row)) > 1 for row in rows)
    most = max(counts.values())
    if 4 * most > len(lines[:200]):
        return next(delimiter for delimiter, count in counts.items() if 2 * count > most)
    return next((d for d in "\t;|," if lines and d in lines[-1]), "\t")


def _has_parting_comma(cell: str) -> bool:
    return "," in (cell[:1], cell[-1:]) or ("," in cell and not is_number(cell))


def _split(
    lines: Lines, delimiter: str, is_name: Callable[[str], bool]
) -> tuple[int, list[str] | None, dict[int, list[str]]]:
    """The last line above the rows, the header if there is one, and the rows."""
    cells = {n: row for n, s in lines.items() if (row := split_cells(uncommented(s), delimiter))}
    plain = {n: row for n, row in cells.items() if not is_comment(lines[n])}
    numeric = [n for n, row in plain.items() if 2 * sum(map(is_number, row)) >= sum(map(bool, row))]
    if not numeric:
        return 0, None, {}
    # A title can look like a row, so look for names down to the middle of the numbers.
    middle = numeric[len(numeric) // 2]
    for n in cells:  # a header may have a delimiter of its own
        if n not in plain or (n < numeric[0] and len(plain[n]) != len(plain[middle])):
            splits = (split_cells(uncommented(lines[n]), other) for other in (delimiter, *", \t"))
            rows = (row for row in splits if len(row) == len(plain[middle]) and is_name(row[0]))
            # Unless a comment hides it, one name could be the first word of a title.
            named = (row for row in rows if n not in plain or sum(map(is_name, row)) > 1)
            cells[n] = next(named, cells[n])
    names = {n: sum(map(is_name, row)) for n, row in cells.items() if n < middle}
    names = {
        n: count
        for n, count in names.items()
        if count
        and not any(map(is_number, cells[n]))
        and (n in plain or len(cells[n]) == len(plain[middle]))
    }
    if names:
        top = max(names, key=lambda n: (names[n], n < numeric[0], n if n < numeric[0] else -n))
    else:
        top = max((n for n in plain if n < numeric[0]), default=0)
        if not top or len(plain[top]) < len(plain[middle]):
            return top, None, {n: row for n, row in plain.items() if n > top}
    return top, cells[top], {n: row for n, row in plain.items() if n > top and row != cells[top]}
