"""The referees' own building blocks, for the authors of algorithms and tracks."""

from cdnbench.fields import Array, Floats, Ints
from cdnbench.models import SOLVERS, Model
from cdnbench.plugin.run import attempt
from cdnbench.tracks.nearest import nearest_holders, serve_nearest
from cdnbench.tracks.repairing import usable_storage
from cdnbench.tracks.score import Flows, accepted, rejected
from cdnbench.tracks.transport import transport
from cdnbench.units import format_bytes, parse_bytes

__all__ = [
    "SOLVERS",
    "Array",
    "Floats",
    "Flows",
    "Ints",
    "Model",
    "accepted",
    "attempt",
    "format_bytes",
    "nearest_holders",
    "parse_bytes",
    "rejected",
    "serve_nearest",
    "transport",
    "usable_storage",
]
