"""What the benchmarks share: their arguments, their data and their tables."""

import argparse
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any


def main(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all of them."""
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(by_name)}")
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names:
        by_name[name]()


def public_data(relative: str) -> Path:
    folder = os.environ.get("CDNBENCH_TEST_DATA")
    if not folder:
        sys.exit("Set CDNBENCH_TEST_DATA to the folder of public data (see docs/benchmarks.md).")
    return Path(folder) / relative


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}", flush=True)
    for row in rows:
        cells = [f"{x:.4g}" if isinstance(x, float) else str(x) for x in row]
        print(f"| {' | '.join(cells)} |", flush=True)


def measured(line: Sequence[Any]) -> tuple[float, float, str]:
    """Run a command, and return its seconds, its peak memory in MB and what it printed."""
    began = time.perf_counter()
    with subprocess.Popen(list(map(str, line)), stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    if status:
        sys.exit(f"{' '.join(map(str, line))} failed")
    return time.perf_counter() - began, peak / 1e6, output


def percent(value: float | None, reference: float | None) -> str:
    """How far a value lies above a reference."""
    return "none" if value is None or not reference else f"{100 * (value / reference - 1):z.2f}%"


def optima(prefix: str) -> dict[str, float]:
    """OR-Library's published optima, for the files that are there."""
    rows = [line.split() for line in public_data("orlib/optima.tsv").read_text().splitlines()]
    return {
        name: float(value)
        for name, value, *_ in rows
        if name.startswith(prefix) and public_data(f"orlib/{name.split('_')[0]}.txt").exists()
    }


def first_reached(record: Any, value: float) -> float | None:
    """The seconds after which a run had this objective."""
    return next((at for at, found in record.trace if found <= value * (1 + 1e-9) + 1e-3), None)
