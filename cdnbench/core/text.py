"""Users' text and numbers, made fit to show."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

# Control characters, which a terminal would obey; marks that reorder text; lone surrogates.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@＝＋－＠])")


def printable(text: str, *, lines: bool = False) -> str:
    """`text` with its control characters spelt out. With `lines`, line ends and tabs stay."""
    kept = "\n\t" if lines else ""
    return _UNSAFE.sub(lambda m: m[0] if m[0] in kept else ascii(m[0])[1:-1], text)


def number(value: float | None, digits: int = 4) -> str:
    """A figure for a table: `digits` significant ones, and all of a whole part of up to seven."""
    if value is None:
        return "-"
    if 10**digits <= abs(value) + 0.5 < 1e7:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    if abs(share) >= 1000:
        return f"{100 * share:.1e}%"
    return f"{round(100 * share, 2) + 0.0:.{2 if abs(share) < 1 else 0}f}%"


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as `1,200 rows`.

    Args:
        count: The number.
        noun: The singular, whose plural ends in s.
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: object) -> str:
    """A user's text for a message: in quotes, short, and without control characters.

    Args:
        text: The text, or any value.
    """
    shown = "".join(letter if letter.isprintable() else "?" for letter in str(text)[:41])
    return f'"{shown}"' if len(shown) <= 40 else f'"{shown[:40]}…"'


def examples(names: Sequence[str], most: int = 5) -> str:
    """The first few of some names, each quoted, for a message.

    Args:
        names: The names.
        most: How many to show.
    """
    return ", ".join(map(quoted, names[:most])) + (", …" if len(names) > most else "")


def inert(text: str) -> str:
    """`text` as a cell that a spreadsheet will not run: a formula gets a leading apostrophe.

    So does text that already looks guarded, so that no two texts give the same cell.
    """
    return f"'{text}" if _FORMULA.match(text) else text


def map_values(change: Callable[[Any], Any], value: Any) -> Any:
    """A copy for JSON, with `change` applied to each value within its mappings and lists."""
    if isinstance(value, Mapping):
        return {key: map_values(change, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [map_values(change, item) for item in value]
    return change(value)


def finite(value: Any) -> Any:
    """A copy for JSON, with None for each NaN and infinity."""
    return map_values(lambda x: None if isinstance(x, float) and not math.isfinite(x) else x, value)
