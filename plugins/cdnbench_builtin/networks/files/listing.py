"""Nodes and links as a file lists them, before any rule is applied."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cdnbench import InputError
from cdnbench.toolkit import quoted

Attributes = Mapping[str, str]
_MISSING = {"", "nan", "na", "n/a", "none", "null"}


class Node(NamedTuple):
    """`place` says where in the file it is, for messages: "line 7", say."""

    id: str
    attributes: Attributes
    place: str
    core: bool = False

    @property
    def name(self) -> str:
        return self.attributes.get("name") or self.attributes.get("label") or self.id


class Link(NamedTuple):
    source: str
    target: str
    attributes: Attributes
    place: str


class Listing(NamedTuple):
    path: str
    nodes: Sequence[Node]
    links: Sequence[Link]
    directed: bool = False

    def error(self, item: Node | Link, cause: str) -> InputError:
        return InputError(f"{self.path} {item.place}: {cause}")

    def number(self, item: Node | Link, key: str, suffix: str = "") -> float:
        """A finite attribute, without its `suffix`, or NaN where it is missing."""
        if not has(item, key):
            return math.nan
        text = item.attributes[key]
        try:
            if math.isfinite(number := float(text.removesuffix(suffix))):
                return number
        except ValueError:
            pass
        raise self.error(item, f"{key} is {quoted(text)}, but must be a number, such as 12.5")


def has(item: Node | Link, key: str) -> bool:
    return item.attributes.get(key, "").lower() not in _MISSING


def first_key(items: Sequence[Node] | Sequence[Link], keys: Iterable[str]) -> str | None:
    """The first of `keys` that any item has a value for."""
    return next((key for key in keys if any(has(item, key) for item in items)), None)


def plain_key(key: str) -> str:
    """`Latency (ms)` and `latency_ms` are both `latencyms`."""
    return re.sub(r"[\W_]", "", key.lower())


def attributes(pairs: Iterable[tuple[str, object]]) -> dict[str, str]:
    """The pairs that have a single value, by plain key."""
    single = (pair for pair in pairs if isinstance(pair[1], str | int | float))
    return {plain_key(key): str(value).strip() for key, value in single}
