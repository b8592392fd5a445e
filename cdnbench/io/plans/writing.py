"""Writing a plan, a row for each replica."""

import csv
import json
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from cdnbench.core import files
from cdnbench.core.errors import InputError, warn
from cdnbench.core.instance import Instance
from cdnbench.core.solution import Solution
from cdnbench.core.text import inert
from cdnbench.tracks import get_track, refereeing

FORMATS = ("csv", "json")
_BLOCK = 100_000


def write_plan(
    instance: Instance, solution: Solution, out: files.PathLike | IO[str], format: str | None
) -> None:
    """Write to a file or a stream. Without a `format`, the file's suffix decides."""
    write = _write_json if _format(format, out) == "json" else write_csv
    _doubt(instance, solution)
    if isinstance(out, str | os.PathLike):
        with files.atomic(out) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            write(file, _rows(instance, solution))
    else:
        write(out, _rows(instance, solution))


def _format(format: str | None, out: Any) -> str:
    suffix = Path(out).suffix.lower()[1:] if isinstance(out, str | os.PathLike) else ""
    if (chosen := format or suffix.replace("txt", "csv") or "csv") not in FORMATS:
        raise InputError(f"a plan is written as csv or json, not as {chosen}")
    return chosen


def _doubt(instance: Instance, solution: Solution) -> None:
    score = refereeing.score(instance, solution)
    doubt = None if score.feasible else f"this plan is infeasible: {score.violations[0]}"
    if not doubt and solution.routing is not None and get_track(instance.track).reads_routing:
        bare = refereeing.score(instance, solution.with_routing(None)).cost
        if not math.isclose(bare, score.cost, rel_tol=1e-6):
            doubt = (
                f"a plan has no routing: with the referee's, it scores {bare:.8g}, and the "
                f"solution file scores {score.cost:.8g}"
            )
    if doubt:
        warn(doubt)


def _rows(instance: Instance, solution: Solution) -> Iterator[Sequence[Any]]:
    """The header, then the replicas."""
    held, track = solution.replicas, get_track(instance.track)
    names = {"site": instance.site_names, "content": instance.content_names}
    columns = {"period": held.period} if track.dynamic else {}
    columns |= {"site": held.site, "content": held.content}
    if not track.binary or held.count.max(initial=1) > 1:
        columns["replicas"] = held.count
    columns |= {f"{key}_index": columns[key] for key in names if not _tell_apart(names[key])}
    yield list(columns)
    for start in range(0, len(held.site), _BLOCK):
        block = {key: values[start : start + _BLOCK].tolist() for key, values in columns.items()}
        block |= {key: [names[key][index] for index in block[key]] for key in names}
        yield from zip(*block.values(), strict=True)


def _tell_apart(names: Sequence[str]) -> bool:
    """Whether the names come back from a table, whose cells are trimmed, as distinct texts."""
    plain = all(name and name.isprintable() and name == name.strip() for name in names)
    return plain and len(set(names)) == len(names)


def write_csv(file: IO[str], rows: Iterator[Sequence[Any]]) -> None:
    safe = ([inert(x) if isinstance(x, str) else x for x in row] for row in rows)
    plain = csv.writer(file, lineterminator="\n")
    # Where a spreadsheet splits at semicolons or tabs, a formula could start inside a bare name.
    quoting = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in safe:
        risky = any(isinstance(x, str) and (";" in x or not x.isprintable()) for x in row)
        (quoting if risky else plain).writerow(row)


def _write_json(file: IO[str], rows: Iterator[Sequence[Any]]) -> None:
    header, before = next(rows), ""
    file.write("[")
    for row in rows:
        file.write(f"{before}\n {json.dumps(dict(zip(header, row, strict=True)))}")
        before = ","
    file.write("\n]\n")
