"""The core's own building blocks, for the authors of algorithms, tracks and importers."""

import importlib
from typing import TYPE_CHECKING, Any

from cdnbench.compiled import forget_stale_code
from cdnbench.fields import Array, Floats, Ints
from cdnbench.models import SOLVERS, Model
from cdnbench.plugin.run import attempt
from cdnbench.tables.columns import Vocabulary
from cdnbench.tables.names import Names
from cdnbench.tables.source import Source
from cdnbench.text import counted, examples, quoted
from cdnbench.tracks.nearest import nearest_holders, serve_nearest
from cdnbench.tracks.repairing import usable_storage
from cdnbench.tracks.score import Flows, accepted, rejected
from cdnbench.tracks.transport import transport
from cdnbench.units import format_bytes, parse_bytes

if TYPE_CHECKING:
    from cdnbench.tables.table import Table

__all__ = [
    "SOLVERS",
    "Array",
    "Floats",
    "Flows",
    "Ints",
    "Model",
    "Names",
    "Source",
    "Table",
    "Vocabulary",
    "accepted",
    "attempt",
    "counted",
    "examples",
    "forget_stale_code",
    "format_bytes",
    "nearest_holders",
    "parse_bytes",
    "quoted",
    "rejected",
    "serve_nearest",
    "transport",
    "usable_storage",
]


def __getattr__(name: str) -> Any:
    # Every run loads this module, and few need polars.
    if name == "Table":
        return importlib.import_module("cdnbench.tables.table").Table
    raise AttributeError(f"module 'cdnbench.toolkit' has no attribute {name!r}")
