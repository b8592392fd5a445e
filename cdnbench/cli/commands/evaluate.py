import argparse
import collections
import contextlib
import shlex
import sys
import textwrap
import time
from collections.abc import Iterator, Sequence
from typing import Any

import cdnbench
from cdnbench.cli import options, output

_MOST_LISTED, _SECONDS_BETWEEN_LINES = 20, 30


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("targets", nargs="*", metavar="SUITE|FILE|DIR", help="default: the quick suite")
    add("-a", "--algorithm", action="append", default=[], metavar="NAME", help="default: all")
    options.add_params(parser, "a parameter, or a grid: tenure=5,10 or tabu.tenure=5,10")
    add("--track", action="append", default=[], help="only this track's instances (repeatable)")
    add("--seeds", type=int, metavar="N", help="run seeds 0 to N-1 (default: the suite's, or 1)")
    options.add_limits(parser, "the suite's, or ")
    add("-j", "--jobs", type=int, metavar="N", help="runs at once (default: one a core)")
    add("--out", default="results", metavar="DIR", help="where results are kept (default: results)")
    add("--rerun", action="store_true", help="run again what is stored already")
    add("-v", "--verbose", action="store_true", help="print every table, and not just a summary")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    options.add_common(parser)


def run(args: argparse.Namespace) -> int:
    from cdnbench.cli import standings, summary

    grid: dict[str, list[str]] = collections.defaultdict(list)
    for key, values in options.pairs(args.param):
        grid[key] += [value.strip() for value in values.split(",")]
    with _progress() as progress:
        records = cdnbench.evaluate(
            args.targets,
            args.algorithm,
            grid,
            tracks=args.track,
            seeds=args.seeds,
            time_limit=args.time_limit,
            memory_limit=args.memory_limit,
            jobs=args.jobs,
            out=args.out,
            plugins=args.plugin,
            scheduler=args.scheduler,
            progress=progress,
            rerun=args.rerun,
        )
    if args.json:
        output.say_json([record.to_json() for record in records])
    elif args.verbose:
        standings.show(cdnbench.rank(records, suites=args.targets))
    else:
        own = _own(args.plugin) & {record.algorithm for record in records}
        board = cdnbench.rank(records, suites=args.targets)
        summary.show(board, {*own, *args.algorithm}, args.out, _next_step(args, own))
    if args.json or args.verbose:
        _list_failures(records, named=bool(args.algorithm))
    counts = collections.Counter(map(summary.ending, records))
    told = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    cached = sum(record.cached for record in records)
    said = f"Runs: {told} ({cached:,} from earlier). Results and logs are in {args.out}"
    output.note(textwrap.fill(said, 100, break_long_words=False, break_on_hyphens=False))
    return any(map(summary.is_fault, records))


def _own(plugins: Sequence[str]) -> set[str]:
    """The algorithms that do not ship with cdnbench."""
    from cdnbench.plugin.registry import load_plugins

    registry = load_plugins(plugins)
    names = (algorithm.name for algorithm in registry.all("algorithms"))
    return {one for one in names if registry.source("algorithms", one).distribution != "cdnbench"}


def _next_step(args: argparse.Namespace, own: set[str]) -> str:
    if not own:
        return "cdnbench plugin new my-idea  # start an algorithm of your own"
    plugins = [word for file in args.plugin for word in ("--plugin", file)]
    if "standard" in args.targets:
        return shlex.join(["cdnbench", "submit", args.out, "-a", min(own), *plugins])
    return shlex.join(["cdnbench", "evaluate", "standard", "-a", min(own), *plugins])


@contextlib.contextmanager
def _progress() -> Iterator[Any]:
    """A bar in a terminal, and now and then a line in a log."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def line(done: int, total: int, record: object) -> None:
            nonlocal last
            if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                output.note(f"{done:,} of {total:,} runs")

        yield line
        return
    from rich import progress
    from rich.console import Console

    from cdnbench.core.text import printable

    parts = (
        progress.BarColumn(24),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    shown = Console(stderr=True)
    with progress.Progress(*parts, console=shown, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("reading the instances", total=None)

        def update(done: int, total: int, record: Any) -> None:
            text = f"{record.label} on {record.instance}" if record else "starting"
            bar.update(task, completed=done, total=total, description=printable(text))

        yield update


def _list_failures(records: Sequence[Any], named: bool) -> None:
    """Faults are listed. So are the other runs without a score, if their algorithm was named."""
    from cdnbench.cli.summary import ending, is_fault

    listed = [r for r in records if is_fault(r) or (named and r.status != "ok")]
    listed.sort(key=lambda record: not is_fault(record))
    for record in listed[:_MOST_LISTED]:
        where = f"{record.label} on {record.instance}, seed {record.seed}"
        output.note(f"{ending(record)}: {where}: {record.message.removeprefix('stopped: ')}")
    if len(listed) > _MOST_LISTED:
        output.note(f"and {len(listed) - _MOST_LISTED:,} more (--json has them all)")
    for label, count in collections.Counter(r.label for r in records if r.multicore).items():
        output.note(f"multicore: {label} used more than one core in {count:,} of its runs")
