"""Typed parameters of algorithms, generators and importers."""

import builtins
import difflib
import math
import numbers
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from cdnbench.core.errors import InputError

_WORDS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Param:
    """A parameter of an algorithm, a generator or an importer.

    Args:
        name: Its key, as in `-p name=value`. An importer's becomes the flag `--name`.
        default: Its value where none is given.
        help: One sentence for listings.
        type: bool, int, float or str; by default, that of `default`.
        choices: The only values that it may take, if any are given.
        minimum: Its least value.
        maximum: Its greatest value.
        required: Whether it must be given.
        multiple: Whether it holds a list.
        positional: Whether an importer takes it as an argument rather than as a flag.

    Raises:
        InputError: If it is of any other type.
    """

    name: str
    default: Any = None
    help: str = ""
    _: KW_ONLY
    type: builtins.type | None = None
    choices: Sequence[Any] = ()
    minimum: float | None = None
    maximum: float | None = None
    required: bool = False
    multiple: bool = False
    positional: bool = False

    def __post_init__(self) -> None:
        if self.type is None:
            plain = self.default is None or self.multiple
            vars(self)["type"] = str if plain else builtins.type(self.default)
        if self.type not in _KINDS:
            raise InputError(f"parameter {self.name} must be of type bool, int, float or str")

    def parse(self, value: Any) -> Any:
        """Check a value, and convert it to this parameter's type.

        Args:
            value: The value, or the text that spells it.

        Returns:
            The typed value; a list of them if the parameter is `multiple`.

        Raises:
            InputError: If it is of another type, out of range, or none of the choices.
        """
        if value is None and self.default is None and not self.required:
            return [] if self.multiple else None
        if self.multiple:
            several = isinstance(value, Iterable) and not isinstance(value, str)
            return [self._one(item) for item in (value if several else [value])]
        return self._one(value)

    def to_json(self) -> dict[str, Any]:
        """Its name, type, default, choices and help, as `list --json` prints them."""
        assert self.type is not None
        return {
            "name": self.name,
            "type": self.type.__name__,
            "default": plain(self.default),
            "choices": list(self.choices),
            "help": self.help,
        }

    def _one(self, value: Any) -> Any:
        try:
            typed = _convert(value, self.type)
        except (ValueError, TypeError, KeyError, OverflowError):
            kind = _KINDS[self.type or str]
            raise InputError(f'{self.name} is "{value}", but must be {kind}') from None
        if self.choices and typed not in self.choices:
            choices = ", ".join(map(str, self.choices))
            raise InputError(f'{self.name} is "{value}", but must be one of {choices}')
        if self.minimum is not None and typed < self.minimum:
            raise InputError(f"{self.name} is {value}, but must be at least {self.minimum:g}")
        if self.maximum is not None and typed > self.maximum:
            raise InputError(f"{self.name} is {value}, but must be at most {self.maximum:g}")
        return typed


def resolve(owner: str, params: Sequence[Param], given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for every parameter: the one given, or the default."""
    known = {param.name: param for param in params}
    chosen = {}
    for key, value in given.items():
        name = key if key in known else key.replace("-", "_")
        if name not in known:
            raise InputError(f'{owner} has no parameter "{key}" ({suggestion(key, known)})')
        chosen[name] = value
    for param in params:
        if param.required and chosen.get(param.name) is None:
            raise InputError(f"{owner}: {param.name} is required")
    try:
        return {name: param.parse(chosen.get(name, param.default)) for name, param in known.items()}
    except InputError as error:
        raise InputError(f"{owner}: {error}") from None


def check_known(name: str, known: Collection[str], fault: str) -> None:
    """Refuse a `name` that is not `known`, with the `fault` and a suggestion."""
    if name not in known:
        raise InputError(f"{fault} ({suggestion(name, known)})")


def suggestion(wrong: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(wrong, names, n=1)
    return f"did you mean {close[0]}?" if close else f"there are: {', '.join(names) or 'none'}"


def plain(value: Any) -> Any:
    """A parameter's value as strict JSON holds it: inf is spelt out."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _convert(value: Any, kind: type | None) -> Any:
    if kind is bool:
        return _WORDS[str(value).strip().lower()]
    if kind is str:
        return str(value) if isinstance(value, numbers.Real) else os.fspath(value)
    if isinstance(value, bool) or math.isnan(number := float(value)):
        raise ValueError(value)
    if kind is float:
        return number
    if number % 1 != 0:
        raise ValueError(value)
    return int(value) if str(value).strip().isdecimal() else int(number)
