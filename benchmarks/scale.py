"""`latency` with 100 sites, 1,000 clients and up to a million contents."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import main, measured, percent, table

import cdnbench

COMMAND = [sys.executable, "-m", "cdnbench"]


def plain_score(instance, held):
    """The straightforward referee: a NumPy step for each content."""
    demand, total = instance.demand, 0.0
    order = np.argsort(demand.content, kind="stable")
    start = np.searchsorted(demand.content[order], np.arange(instance.num_contents + 1))
    for content in range(instance.num_contents):
        rows, holders = order[start[content] : start[content + 1]], np.flatnonzero(held[content])
        if len(rows):
            nearest = instance.distance[np.ix_(demand.client[rows], holders)].min(axis=1)
            total += demand.amount[rows] @ nearest
    return total


def timed(function, *arguments):
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


def measure(folder, contents):
    path, plan = folder / "instance.h5", folder / "solution.h5"
    sizes = {"sites": 100, "clients": 1000, "contents": contents, "rows": 10 * contents}
    params = [
        f"-p{key}={value}" for key, value in (sizes | {"origins": 3, "storage": 0.01}).items()
    ]
    # Commands come first: a child's peak memory starts from its parent's.
    measured([*COMMAND, "generate", "transit-stub", *params, "--seed", 9000, "-o", path])
    limit = ["--time-limit", 120 * contents / 1e6, "--json"]
    popular, greedy, ours = (
        json.loads(measured([*COMMAND, "solve", path, "-a", name, *limit, "-o", plan])[2])
        for name in ("popularity", "greedy-add", "auto")
    )
    seconds, peak, _ = measured([*COMMAND, "check", path, plan])
    figures = {"check: start, load and score": f"{seconds:.2f} s, {peak:,.0f} MB"}
    for run in popular, greedy, ours:
        cost = f"{run['seconds']:.1f} s, {run['peak_memory'] / 1e6:,.0f} MB"
        figures[run["algorithm"]] = (
            f"{percent(run['objective'], ours['bound'])} above auto's bound; {cost}"
        )
    return figures, path, plan


def race(path, plan):
    instance = cdnbench.read_instance(path)
    solution = cdnbench.read_solution(plan, instance)
    cdnbench.score(instance, solution)
    runs = [
        timed(cdnbench.score, instance, cdnbench.read_solution(plan, instance)) for _ in range(5)
    ]
    score, fast = runs[0][0], np.median([seconds for _, seconds in runs])
    total, slow = timed(plain_score, instance, np.ascontiguousarray(solution.period(0).T > 0))
    assert np.isclose(total, score.objective, rtol=1e-9)
    return {
        "scoring alone, the median of five": f"{fast:.2f} s",
        "a NumPy loop": f"{slow:.1f} s, {slow / fast:.0f} times as long",
    }


def million():
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        runs = [measure(Path(one), 100_000), measure(Path(other), 1_000_000)]
        small, large = (figures | race(*files) for figures, *files in runs)
    columns = ["", "100,000 contents, 10⁶ rows", "1,000,000 contents, 10⁷ rows"]
    table("A long catalogue", columns, ([key, small[key], large[key]] for key in small))


if __name__ == "__main__":
    main(million)
