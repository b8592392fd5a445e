"""Printing. Results go to stdout and all else to stderr, and users' text is never markup."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from cdnbench.core.errors import InputWarning
from cdnbench.core.text import finite, printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

_UNBOUNDED_WIDTH = 200
_results: list[TextIO] = []


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    """Keep stdout for results: what a plugin or a solver prints, even from C, goes to stderr."""
    with contextlib.ExitStack() as stack:
        stream: TextIO = sys.stdout
        if sys.stdout is sys.__stdout__:
            stream.flush()
            stream = stack.enter_context(
                open(os.dup(1), "w", encoding=stream.encoding, errors="backslashreplace")
            )
            stack.callback(os.dup2, stream.fileno(), 1)
            os.dup2(2, 1)
        _results.append(stream)
        stack.callback(_results.pop)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        yield


def write(text: str) -> None:
    """Print `text`, which is already fit to show, as it is."""
    _results[-1].write(text)


def say(text: str = "") -> None:
    """Print `text` as a line of the results."""
    write(printable(text, lines=True) + "\n")


def note(text: str) -> None:
    """Print `text` to stderr."""
    print(printable(text, lines=True), file=sys.stderr)


def complain(text: str) -> None:
    """Print `text` to stderr, as the command's error."""
    note(f"cdnbench: error: {text}")


def say_json(value: Any) -> None:
    """Print `value` as JSON, with null for what is not finite."""
    write(json.dumps(finite(value), indent=2, allow_nan=False) + "\n")


def say_fields(fields: Mapping[str, Any]) -> None:
    """Print `fields` as aligned lines of a name and a value. Those without a value are left out."""
    shown = {printable(key): value for key, value in fields.items() if value not in (None, "")}
    width = max(map(len, shown), default=0)
    for key, value in shown.items():
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
        say(f"{key:<{width}}  {printable(text)}")


def console() -> Console:
    """In a file or a pipe, tables are as wide as they need to be."""
    from rich.console import Console

    stream = _results[-1]
    width = None if stream.isatty() or "COLUMNS" in os.environ else _UNBOUNDED_WIDTH
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def table(columns: Sequence[str], rows: Iterable[Sequence[str]], left: int | None = None) -> Table:
    """A table of `rows` under `columns`. Those after the first `left` hold figures."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(columns):
        figures = left is not None and index >= left
        made.add_column(Text(name), justify="right" if figures else "left", overflow="fold")
    for row in rows:
        made.add_row(*(Text(printable(cell)) for cell in row))
    return made


def say_fitted(
    columns: Sequence[str], rows: Iterable[Sequence[str]], left: int | None = None
) -> None:
    """Print a `table` of `rows` under `columns`, with figures after the first `left`.

    One that is too wide becomes several, each with the first column, so that no cell is folded.
    """
    lines, parts, screen = [columns, *rows], [[0, 1]], console()
    widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
    for at in range(2, len(widths)):
        if sum(widths[one] for one in parts[-1]) + widths[at] - 2 > screen.width:
            parts.append([0])
        parts[-1].append(at)
    for part in parts:
        head, *body = ([line[at] for at in part] for line in lines)
        say()
        screen.print(table(head, body, left))
