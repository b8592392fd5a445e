"""Declaring a parameter once: as a typed field of a dataclass, with its help."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from cdnbench import Param

# What a `Param` cannot tell from its default.
_BY_TYPE: dict[Any, dict[str, Any]] = {
    int | None: {"type": int},
    float | None: {"type": float},
    Sequence[str]: {"multiple": True},
}


def option(help: str, default: Any = None, **limits: Any) -> Any:
    """A field that `params_of` offers. `limits` are further arguments of `Param`."""
    return dataclasses.field(metadata={"help": help, "default": default, **limits})


def params_of(options: Any, **defaults: Any) -> list[Param]:
    """The fields of the dataclass `options` as parameters, some with other `defaults`."""
    params = []
    for field in dataclasses.fields(options):
        own = {"default": defaults[field.name]} if field.name in defaults else {}
        params.append(Param(field.name, **field.metadata | own, **_BY_TYPE.get(field.type, {})))
    return params
