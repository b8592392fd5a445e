"""Table I of Nguyen et al.: the Lagrangian heuristic's bounds, by size and by dominant cost.

`branch-and-trade` stands in for CPLEX, on the small sizes that the paper solved exactly. Its
solution and its bound enclose the optimum. The heuristic runs by iterations, not by the clock.
"""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

import cdnbench
from cdnbench import Instance, Paper, Record, Report

#: Sites, clients and contents.
Size = tuple[int, int, int]


class _Regime(NamedTuple):
    """A quick study gives the sizes in `quick` fewer iterations than the paper does."""

    params: dict[str, Any]
    first_seed: int
    quick: dict[Size, int]
    suffix: str


_MIDDLE, _LARGEST = (15, 15, 100), (36, 72, 100)
_SIZES = ((10, 10, 10), (10, 11, 12), _MIDDLE, _LARGEST)
_REGIMES = {
    "default": _Regime({}, 500, {_MIDDLE: 1000, _LARGEST: 300}, ""),
    "fitted": _Regime({"preset": "fitted"}, 170_000, {_LARGEST: 1500}, "-fitted"),
}
_COSTS = ("start-up", "storage", "serving")
# Table I has no row of the largest size in which start-up cost dominates.
_CASES = [case for case in itertools.product(_SIZES, _COSTS) if case != (_LARGEST, "start-up")]
_PAPER_GAPS = {"start-up": "2.9% to 10%", "storage": "15% to 38%", "serving": "2.7% to 9.8%"}
_PAPER_LARGEST = {"storage": "17%", "serving": "5%"}
_SMALL = 12
_ITERATIONS, _REFERENCE_ROUNDS, _AMPLE_SECONDS = 4000, 100, 3600


class _Row(NamedTuple):
    """`best` and `best_bound` are NaN on the sizes that have no exact solution."""

    size: Size
    dominant: str
    iterations: int
    upper: float
    lower: float
    shares: list[float]
    best: float
    best_bound: float

    @property
    def gap(self) -> float:
        return _above(self.upper, self.lower)

    @property
    def is_small(self) -> bool:
        return self.size[2] <= _SMALL


def reproduce(report: Report) -> None:
    for name, regime in _REGIMES.items():
        fewer = {} if report.full else regime.quick
        rows = [
            _row(regime, size, dominant, seed, fewer.get(size, _ITERATIONS))
            for size, dominant in _CASES
            for seed in range(report.samples(1, 3))
        ]
        _table(report, name, rows)
        _plot(report, name, rows)
        _claims(report, name, rows)


def _row(regime: _Regime, size: Size, dominant: str, seed: int, iterations: int) -> _Row:
    params = regime.params | dict(zip(("sites", "clients", "contents"), size, strict=True))
    instance = cdnbench.generate(
        "provisioning", params | {"dominant": dominant}, seed=regime.first_seed + seed
    )
    ours, upper, lower = _solved(instance, "lagrangian", iterations)
    best = bound = math.nan
    if size[2] <= _SMALL:
        _, best, bound = _solved(instance, "branch-and-trade", _REFERENCE_ROUNDS)
        best = min(best, upper)
    return _Row(size, dominant, iterations, upper, lower, _shares(instance, ours), best, bound)


def _solved(instance: Instance, name: str, iterations: int) -> tuple[Record, float, float]:
    """A run, its objective and its bound."""
    params = {"iterations": iterations}
    run = cdnbench.solve(instance, name, params, time_limit=_AMPLE_SECONDS, in_process=True)
    if run.objective is None:
        raise RuntimeError(f"{name} on {instance.name}: {run.message}")
    return run, run.objective, run.bound or 0.0


def _table(report: Report, regime: str, rows: list[_Row]) -> None:
    def cells(row: _Row) -> list[Any]:
        gaps = (_above(row.best, row.best_bound), _above(row.upper, row.best))
        exact = [row.best, *(round(gap, 2) for gap in gaps)] if row.is_small else [""] * 3
        bounds = [row.upper, row.lower, round(row.gap, 1)]
        return [*row.size, *bounds, *map(round, row.shares), *exact, row.dominant, row.iterations]

    columns = ["N", "M", "K", "UB", "LB", "GAP %", *(f"{cost} %" for cost in _COSTS)]
    columns += ["best known", "its own gap %", "GAP* %", "dominant", "iterations at most"]
    title = f"Table I: numerical results, {regime} regime"
    report.table(f"table-1{_REGIMES[regime].suffix}", title, columns, map(cells, rows))


def _plot(report: Report, regime: str, rows: list[_Row]) -> None:
    title = f"The heuristic's gap, by the share of storage in its cost ({regime} regime)"
    with report.figure(f"gaps{_REGIMES[regime].suffix}", title) as figure:
        axes = figure.subplots()
        for size, marker in zip(_SIZES, "os^D", strict=True):
            points = [(row.shares[1], row.gap) for row in rows if row.size == size]
            axes.scatter(*np.transpose(points), marker=marker, label="×".join(map(str, size)))
        axes.set(xlabel="storage, % of the cost", ylabel="(UB − LB) / LB, %", ylim=(0, None))
        axes.legend()


def _claims(report: Report, regime: str, rows: list[_Row]) -> None:
    claim = functools.partial(report.claim, unit="%", regime=regime)

    def gaps(cost: str, sizes: str, paper: str, among: list[_Row]) -> None:
        own = [row for row in among if row.dominant == cost]
        fewer = sorted({row.iterations for row in own} - {_ITERATIONS})
        note = f"stopped at {' or '.join(map(str, fewer))} of 4000 iterations" if fewer else ""
        claim(f"GAP where {cost} cost dominates, {sizes}", paper, [r.gap for r in own], note=note)

    small = [row for row in rows if row.is_small]
    for cost, paper in _PAPER_GAPS.items():
        gaps(cost, "10 to 12 objects", paper, small)
        gaps(cost, "100 objects", paper, [row for row in rows if not row.is_small])
    for cost, paper in _PAPER_LARGEST.items():
        gaps(cost, "36×72×100", paper, [row for row in rows if row.size == _LARGEST])
    above = [_above(row.upper, row.best) for row in small]
    claim("GAP* on the small sizes", "0.7% to 4.5%", above, note="to the best known solution")


def _shares(instance: Instance, record: Record) -> list[float]:
    assert record.solution is not None and record.objective
    held = record.solution.period(0)
    start_up = instance.open_cost @ held.any(axis=1) / record.objective
    storage = instance.storage_cost @ held @ instance.size / record.objective
    return [100 * float(share) for share in (start_up, storage, 1 - start_up - storage)]


def _above(value: float, base: float) -> float:
    return 100 * (value / base - 1) if base > 0 else math.inf


PAPER = Paper(
    "nguyen",
    reproduce,
    summary="Nguyen et al., Provisioning Content Distribution Networks over Shared Infrastructure",
)
