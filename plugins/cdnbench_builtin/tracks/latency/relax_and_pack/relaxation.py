"""The Lagrangian relaxation: a lower bound, prices of storage, and placements to start from.

Two rules give way to multipliers. Each row pays its multiplier for not having to be served, and
gets back the difference from every holder that is nearer than that (Cornuéjols, Fisher and
Nemhauser, "Location of bank accounts to optimize float"). Each site charges a price for its
storage in place of a limit. What remains is solved by each content alone: it takes its most
profitable sites, up to `max_replicas`. Any multipliers and any prices ≥ 0 give a valid bound.
"""

from collections.abc import Iterator

import numpy as np

from cdnbench import Run
from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.placement import Layout, Problem
from cdnbench_builtin.common.threads import Threads
from cdnbench_builtin.tracks.latency.relax_and_pack import multipliers
from cdnbench_builtin.tracks.latency.relax_and_pack.assignment import Nearest, slices
from cdnbench_builtin.tracks.latency.relax_and_pack.multipliers import Duals
from cdnbench_builtin.tracks.latency.relax_and_pack.storage_prices import Prices
from cdnbench_builtin.tracks.latency.relax_and_pack.swaps import descend

_ROUNDING = 1e-12
_FIRST_STEP, _MOST_STEPS = 1.5, 60
#: So many neighbouring contents are worked on together, which suits the caches.
BLOCK = 32


class Relaxation:
    """Subgradient ascent, with a step for each content from the gap to its own best placement.

    `guide` holds those placements, and `travel` their objectives. They pay the prices, and need
    not fit the storage.
    """

    def __init__(
        self, problem: Problem, start: Layout, nearest: Nearest, run: Run, threads: Threads
    ) -> None:
        """`start` becomes the guide, and `nearest` must be up to date for it."""
        self._problem, self._nearest, self._run = problem, nearest, run
        self.guide, self._trial = start, start.copy()
        self._slices = slices(problem, _shuffled(len(problem.size), run.rng), run.threads)
        self._threads = threads
        self.travel, multiplier = nearest.travel.copy(), nearest.distances()
        travel = float((multiplier * problem.amount).sum()) or nearest.penalty * 1e-6
        self.prices = prices = Prices(problem, travel)
        scratch = np.empty_like(prices.price), np.empty_like(nearest.listed)
        self._duals = Duals(multiplier, 0 * multiplier, prices.price, prices.free, *scratch)

    def ascend(self, step: float) -> float:
        """Return the bound of the present multipliers, and move them; -inf if time runs out."""
        return self._bound(step, 1)

    def ascend_afresh(self) -> float:
        """The same from multipliers that suit the guide, with as many steps as a content needs.

        `nearest` must be up to date for the guide.
        """
        return self._bound(_FIRST_STEP, _MOST_STEPS)

    def reprice(self, step: float) -> None:
        """Move the prices by what the guide uses, and let it follow them."""
        if self.prices.adjust(self.guide.room, step):
            self._respond(0.0)

    def balance(self, stiffness: float) -> None:
        """Let each content answer prices that rise as their sites fill, and keep those prices.

        This is a step of the exponential method of multipliers (Tseng and Bertsekas, "On the
        convergence of the exponential multiplier method for convex programming"). Where sites
        hold many contents each, a few dozen steps fill them all nearly exactly.
        """
        self.prices.follow(-self.guide.room, stiffness)
        self._respond(stiffness)

    def improve_guide(self, start: Layout | None = None) -> None:
        """Search from `start` or the relaxed choices, and keep each content that ends no worse."""
        problem, duals, trial = self._problem, self._duals, start or self._trial
        travels = (self._nearest.travel, self.travel)
        for contents in self._in_time():
            if start is None:
                multipliers.adopt_choices(problem, duals, trial, contents)
            descend(problem, trial, self._nearest, self.prices.tariff(), contents, self._run)
            multipliers.keep_cheaper(problem, trial, self.guide, *travels, duals.price, contents)

    def core(self, most: int) -> Ints:
        """The `most` cells of [K, S] whose change in the guide has the least reduced cost."""
        cells, costs, ceiling = np.empty(0, np.int64), np.empty(0), np.inf
        contents, sites = self.guide.held.shape
        step = max(1, most // sites)
        for first in range(0, contents, step):
            if not self._run.seconds_left():
                break
            block = np.empty((min(step, contents - first), sites))
            multipliers.fill_reduced_costs(self._problem, self._duals, self.guide, first, block)
            found = np.flatnonzero(block < ceiling)
            cells = np.append(cells, first * sites + found)
            costs = np.append(costs, block.flat[found])
            if len(cells) > most:
                kept = np.sort(costs.argpartition(most)[:most])
                cells, costs, ceiling = cells[kept], costs[kept], costs[kept].max()
        return cells

    def _respond(self, stiffness: float) -> None:
        def respond(contents: Ints) -> Floats:
            # Each thread prices its own moves as if the others made the like.
            tariff = self.prices.tariff(stiffness * self._run.threads)
            layout = self.guide._replace(room=np.zeros_like(tariff.price))
            nearest = self._nearest.with_own_scratch()
            descend(self._problem, layout, nearest, tariff, contents, self._run)
            self.travel[contents] = nearest.travel[contents]
            return layout.room

        for contents in self._in_time():
            freed = np.sum(self._threads.share(respond, contents), axis=0)
            self.guide.room[:] += freed
            self.prices.follow(-freed, stiffness)

    def _bound(self, step: float, steps: int) -> float:
        def ascend(contents: Ints) -> tuple[float, float]:
            problem, duals = self._problem, self._duals.with_own_scratch()
            if steps > 1:
                multipliers.share_charges(problem, duals, self._nearest, contents)
            state = problem, duals, self.guide, self.travel
            return multipliers.step_multipliers(*state, step, steps, contents)

        paid, earned = 0.0, float(self.prices.price @ self.prices.free)
        for contents in self._in_time():
            for part in self._threads.share(ascend, contents):
                paid, earned = paid + part[0], earned + part[1]
        return paid - earned - _ROUNDING * (paid + earned) if self._run.seconds_left() else -np.inf

    def _in_time(self) -> Iterator[Ints]:
        return (contents for contents in self._slices if self._run.seconds_left())


def _shuffled(count: int, rng: np.random.Generator) -> Ints:
    """An order in which popular and rare contents mix."""
    order = (rng.permutation(-(-count // BLOCK))[:, None] * BLOCK + np.arange(BLOCK)).ravel()
    return order[order < count]
