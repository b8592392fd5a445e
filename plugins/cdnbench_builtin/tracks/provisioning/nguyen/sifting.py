"""A head start for the simplex method on P2, in which every site may serve every row.

A step of the multipliers moves about half of the rows to another site, which takes several pivots
a row from the last basis. But it hardly moves the duals. So the dual simplex method starts from the
last duals, and is *sifted*: it sees only the sites that are nearly a row's cheapest. The primal
method then goes over the whole program, so a list that is too short costs time and nothing else.
"""

from collections.abc import Callable

import numpy as np

from cdnbench.toolkit import Floats
from cdnbench_builtin.tracks.provisioning import simplex
from cdnbench_builtin.tracks.provisioning.nguyen import dual_simplex
from cdnbench_builtin.tracks.provisioning.problem import Problem
from cdnbench_builtin.tracks.provisioning.routing import Router

# Below so many rows there is little to save. Above so many cells, the lists take too much memory.
_FEWEST_ROWS, _MOST_CELLS = 500, 5_000_000
# The work between two looks at the clock, in numbers read.
_SLICE = 20_000_000
_MOST_SIFTINGS = 8
# The reach is a multiple of what the last solve used. One that was nearly used up is in doubt.
_AMPLE, _NEARLY = 1.8, 0.9
# The first duals come from one content in so many. The first reach is a share of the price spread.
_SAMPLING, _FIRST_REACH = 16, 0.02


class SiftingRouter(Router):
    """Finds the optimum of `Router`. Of several equally cheap routings, it may find another."""

    def __init__(self, problem: Problem, seconds_left: Callable[[], float]) -> None:
        super().__init__(problem, seconds_left)
        self._everywhere = np.ones((problem.num_contents, problem.num_sites), bool)
        rows, limits = len(problem.amount), len(self._limit)
        cells = rows * problem.num_sites
        self._sifts = rows >= _FEWEST_ROWS and cells <= _MOST_CELLS and limits > 1
        if self._sifts:
            self._empty, self._reach = self.saved(), _FIRST_REACH * self._spread
            self._dust = 0.1 * simplex.DUST * float(problem.amount.mean())
            # Only cycling among degenerate bases would take more work than this.
            self._most_slices = 1 + 20 * limits * (cells + limits**2) // _SLICE
            row, site, gains, loses = np.zeros((4, cells), np.uint32)
            first, lead, turn = np.zeros(rows + 1, np.int64), np.zeros((4, cells)), np.zeros(cells)
            self._rivals = dual_simplex.Rivals(first, row, site, gains, loses, lead, turn)
            if problem.num_contents >= _SAMPLING:
                self._guess_duals(problem)

    def route_anywhere(self, surcharge: Floats) -> float:
        """As `route`, with every content at every site."""
        for _ in range(_MOST_SIFTINGS if self._sifts else 0):
            if not self._sift(surcharge):
                break
        return self.route(self._everywhere, surcharge)

    def _guess_duals(self, problem: Problem) -> None:
        """Route a few contents on their share of the capacity, and start from their duals."""
        few = problem.part(np.arange(_SAMPLING // 2, problem.num_contents, _SAMPLING))
        share = few.amount.sum() / problem.amount.sum()
        router = SiftingRouter(few._replace(capacity=share * few.capacity), self._seconds_left)
        cost = router.route_anywhere(np.zeros((len(few.amount), few.num_sites + 1)))
        if cost < np.inf and not router.stray:
            program, dual = self._program, self.basis.dual
            dual[program.site_limit[:-1]] = router.load_prices()
            dual[program.content_limit] = np.median(router.distance_prices()) * self._unit

    def _sift(self, surcharge: Floats) -> bool:
        """Solve over the sites within reach. Returns whether another reach is worth a try."""
        program, rivals, reach = self._program, self._rivals, self._reach
        basis = simplex.Basis(*(array.copy() for array in self._empty))
        basis.dual[1:] = self.basis.dual[1:].clip(0)
        dual_simplex.shortlist(program, surcharge, reach, basis, rivals)
        for _ in range(self._most_slices):
            end = dual_simplex.optimise(program, rivals, basis, self._dust, _SLICE)
            if end != dual_simplex.UNFINISHED or not self._seconds_left():
                break
        if end != dual_simplex.OPTIMAL:
            self._reach *= 4
            return end == dual_simplex.INFEASIBLE
        self.basis, self._pivots = basis, 0
        used = -float(rivals.lead[dual_simplex.FIRST_COST, : rivals.first[-1]].min(initial=0))
        self._reach = max(_AMPLE * used, reach / 3, 1e-7 * self._spread)
        return used > _NEARLY * reach
