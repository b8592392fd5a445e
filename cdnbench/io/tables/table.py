"""A table in any format, as batches of text."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from cdnbench.core.errors import InputError, warn
from cdnbench.core.files import PathLike
from cdnbench.core.text import quoted
from cdnbench.io.tables import typed
from cdnbench.io.tables.columns import Vocabulary, is_unit, split_unit
from cdnbench.io.tables.delimited import read_delimited
from cdnbench.io.tables.grid import BLANKS, LINE, Grid, cleaned, filled
from cdnbench.io.tables.source import Source

#: A row of sums starts with one of these words.
TOTAL = r"(?i)(?:grand |sub ?)?(?:totals?|sum|summe|gesamt|totale|totaal|итого|合計|合计|总计):?"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Table:
    """A CSV, TSV, Excel, Parquet or JSON file, told by its bytes.

    Cells stay text, and the file is read afresh for each call of `batches`, so a long one takes
    little memory.

    Args:
        source: The file, or its path.
        vocabulary: The columns that it may have, by which its header is found.
        lenient: Whether a line of text that cannot be split into cells is passed on, whole, as its
            row's first cell. Otherwise it is an error.

    Attributes:
        name: The file's name, for messages.
        vocabulary: As given, but with each column that was chosen by number named as in `header`.
        header: The columns' names. Without a header they are "column 1" and so on.
        separator: Between the cells of a line, or None where the format has numbers of its own.

    Raises:
        InputError: The file cannot be read as a table.
    """

    def __init__(
        self, source: Source | PathLike, vocabulary: Vocabulary, *, lenient: bool = False
    ) -> None:
        self._source = source if isinstance(source, Source) else Source(source)
        self._grid, vocabulary = _by_position(_grid(self._source, vocabulary, lenient), vocabulary)
        self.name, self.vocabulary = self._source.name, vocabulary
        self.separator = self._grid.separator
        self.header = [" ".join(name.strip(BLANKS).split()) for name in self._grid.header]
        self._units_line = self._take_units()
        self._warned = False
        for row in self._grid.above:
            if filled(row) >= max(3, filled(self.header)) and re.search(r"\d", "".join(row)):
                self.warn(f"passed over {quoted(' '.join(row))}, which is above the header")
        self._roles = vocabulary.candidates(self.header)

    def has(self, role: str) -> bool:
        """Say whether a role has a column.

        Args:
            role: One of the vocabulary's roles.

        Returns:
            Whether at least one column has it.
        """
        return role in self._roles

    def column(self, role: str) -> int:
        """Find the column that has a role.

        Args:
            role: One of the vocabulary's roles.

        Returns:
            Its index.

        Raises:
            InputError: No column has the role, or several could.
        """
        return self.vocabulary.column(self.name, self.header, role)

    def title(self, column: int) -> tuple[str, str]:
        """Split a column's header.

        Args:
            column: Its index.

        Returns:
            Its name in plain lower-case words, and the unit that it gives, if any.
        """
        return split_unit(self.header[column])

    def unused(self) -> list[int]:
        """The named columns that have no role."""
        used = {at for places in self._roles.values() for at in places}
        return [at for at, name in enumerate(self.header) if name and at not in used]

    def place(self, line: int) -> str:
        """Name a row for a message.

        Args:
            line: The row's `line`, as `batches` gives it.

        Returns:
            Such as "sites.csv line 7".
        """
        return f"{self.name} {self._grid.unit} {line}"

    def warn(self, doubt: str) -> None:
        """Issue an `InputWarning` that names the file.

        Args:
            doubt: What to say of it.
        """
        warn(f"{self.name}: {doubt}")

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Read the rows, without empty ones, repeats of the header and a last row of totals.

        Args:
            columns: For each column to read, the name to give it and its index.

        Returns:
            Batches of each row's `line` and its cells: trimmed, and null where empty.

        Raises:
            InputError: A row cannot be read.
        """
        held = None
        for batch in self._grid.batches():
            batch = self._data(batch)
            if not batch.is_empty():
                if held is not None:
                    yield _chosen(held, columns)
                held = batch
        if held is not None and not (held := self._without_totals(held)).is_empty():
            yield _chosen(held, columns)

    def read(self, columns: Mapping[str, int]) -> pl.DataFrame:
        """Read all of `batches` at once.

        Args:
            columns: For each column to read, the name to give it and its index.

        Returns:
            Each row's `line` and its cells.

        Raises:
            InputError: A row cannot be read.
        """
        schema = {LINE: pl.Int64, **dict.fromkeys(columns, pl.String)}
        return pl.concat([pl.DataFrame(schema=schema), *self.batches(columns)])

    def _data(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Only the rows whose first cell is in doubt are looked at whole."""
        if not self.header:
            return batch.clear()
        cells = [pl.col(name).str.strip_chars(BLANKS).fill_null("") for name in batch.columns[1:]]
        names = [name.strip(BLANKS) for name in self._grid.header]
        # Files that were joined keep their marks, which hide the quotes of the first cell.
        first = cells[0].str.strip_chars('"')
        doubtful = batch.filter(first.is_in(["", names[0]]))
        idle = [self._units_line] if self._units_line else []
        if not doubtful.is_empty():
            same = [cell == name for cell, name in zip([first, *cells[1:]], names, strict=True)]
            empty = pl.all_horizontal(cell == "" for cell in cells)
            idle += doubtful.filter(empty | pl.all_horizontal(same))[LINE].to_list()
        return batch.filter(~pl.col(LINE).is_in(idle)) if idle else batch

    def _take_units(self) -> int | None:
        """Move a row of units, which has none under the columns of names, into the header."""
        batch = next(self._grid.batches(), None)
        if batch is None or batch.is_empty():
            return None
        line, *row = batch.row(0)
        units = [(cell or "").strip(BLANKS + "()[]-") for cell in row]
        bare = [name for name, unit in zip(self.header, units, strict=True) if name and not unit]
        # A dash says that a column has no unit.
        if not (bare and max(map(len, units)) != 1 and all(map(is_unit, units))):
            return None
        pairs = zip(self.header, units, strict=True)
        self.header = [f"{name} ({unit})" if unit else name for name, unit in pairs]
        return int(line)

    def _without_totals(self, batch: pl.DataFrame) -> pl.DataFrame:
        line, *row = batch.row(-1)
        label, *rest = [text for cell in row if (text := (cell or "").strip(BLANKS))]
        figures = all(re.fullmatch(r"[-+$€£]?[\d.,'\s]+\w{0,4}", cell) for cell in rest)
        if not (re.fullmatch(TOTAL, label) and figures):
            return batch
        if not self._warned:
            self._warned = True
            self.warn(f"left out {self._grid.unit} {line}, a row of totals ({quoted(label)})")
        return batch.head(-1)


def _by_position(grid: Grid, vocabulary: Vocabulary) -> tuple[Grid, Vocabulary]:
    """A table whose columns are chosen by number has no header, unless its first row is one."""
    chosen = vocabulary.chosen
    numbered = {role for role in vocabulary.names if chosen.get(role, "").isdecimal()}
    # pandas heads unnamed columns 0, 1, 2.
    counted = grid.header == list(map(str, range(len(grid.header))))
    named = replace(vocabulary, chosen={}).known(grid.header) > 1
    if len(numbered) < 2 or counted or named or grid.headless is None:
        return grid, vocabulary
    header = [f"column {at + 1}" for at in range(len(grid.header))]
    names = {role: f"column {chosen[role]}" for role in numbered}
    headless = grid._replace(header=header, batches=grid.headless, above=())
    return headless, replace(vocabulary, chosen={**chosen, **names})


def _grid(source: Source, vocabulary: Vocabulary, lenient: bool) -> Grid:
    if source.start.startswith(_WORKBOOK_MARKS):
        return typed.read_workbook(source, vocabulary.known, vocabulary.kind)
    if source.sheet is not None:
        raise InputError(f"{source.name}: is not a workbook, so it has no sheets")
    if source.start.startswith(b"PAR1"):
        return typed.read_parquet(source)
    with source.text() as stream:
        start = stream.read(1024).lstrip(BLANKS)
    if re.match(r'\{\s*["}]|\[\s*[{\]]', start):
        return typed.read_json(source)
    if start.startswith("<"):
        raise InputError(f"{source.name}: is HTML or XML, not a table (save it as CSV or xlsx)")
    return read_delimited(source, vocabulary.known, lenient)


def _chosen(batch: pl.DataFrame, columns: Mapping[str, int]) -> pl.DataFrame:
    cells = [cleaned(batch[str(at)]).alias(name) for name, at in columns.items()]
    return pl.DataFrame([batch[LINE], *cells])
