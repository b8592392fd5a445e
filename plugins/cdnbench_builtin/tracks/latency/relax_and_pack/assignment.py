"""Each row's two nearest holders, from which the cost of any one change follows."""

from typing import NamedTuple

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.common.placement import Layout, Problem, flip

CELLS_A_SLICE = 5_000_000


class Nearest(NamedTuple):
    """For each row: its nearest `holder` or -1, and the distances to the `first` and `second`.

    A row without a holder costs `penalty`, more than any placement that serves every row, so a
    search may pass through such placements. `travel` is each content's cost. `listed` is scratch.
    """

    holder: Ints
    first: Floats
    second: Floats
    travel: Floats
    listed: Ints
    penalty: float

    @classmethod
    def blank(cls, problem: Problem) -> "Nearest":
        rows, distance = len(problem.amount), problem.distance
        worst = problem.amount.sum() * distance.max(where=np.isfinite(distance), initial=0)
        return cls(
            np.empty(rows, np.int64),
            np.empty(rows),
            np.empty(rows),
            np.zeros(len(problem.size)),
            np.empty(len(problem.storage), np.int64),
            1000 * float(worst or 1),
        )

    def with_own_scratch(self) -> "Nearest":
        return self._replace(listed=self.listed.copy())

    def distances(self) -> Floats:
        """Each row's distance to its holder, or 0 without one."""
        return np.where(self.holder >= 0, self.first, 0.0)


def slices(problem: Problem, contents: Ints, threads: int) -> list[Ints]:
    """The contents in runs, each little enough work to be done between two looks at the clock."""
    cells = CELLS_A_SLICE * threads
    work = (np.diff(problem.start)[contents] + 1).cumsum() * len(problem.storage)
    return np.split(contents, np.unique(work.searchsorted(np.arange(cells, work[-1], cells))))


@subkernel
def locate(problem: Problem, layout: Layout, nearest: Nearest, k: int) -> None:
    """Bring a content's rows up to date.

    Few holders are all tried. Many are looked for from each client's nearest site outwards.
    """
    held, listed, distance, nearby = layout.held, nearest.listed, problem.distance, problem.nearby
    sites, count, travel = len(listed), 0, 0.0
    few = layout.copies[k] ** 2 <= 2 * sites
    for s in range(sites if few else 0):
        listed[count] = s
        count += held[k, s]
    for row in range(problem.start[k], problem.start[k + 1]):
        c, holder = problem.client[row], -1
        first = second = nearest.penalty / problem.amount[row]
        for i in range(count if few else sites):
            s = listed[i] if few else nearby[c, i]
            if held[k, s]:
                if distance[c, s] < first:
                    holder, first, second = s, distance[c, s], first
                else:
                    second = min(second, distance[c, s])
                    if not few:
                        break
        nearest.holder[row], nearest.first[row], nearest.second[row] = holder, first, second
        travel += problem.amount[row] * first
    nearest.travel[k] = travel


@kernel
def locate_all(problem: Problem, layout: Layout, nearest: Nearest) -> None:
    for k in range(len(problem.size)):
        locate(problem, layout, nearest, k)


@subkernel
def shift(problem: Problem, layout: Layout, nearest: Nearest, k: int, old: int, new: int) -> None:
    """Move a replica from one site to another. Site -1 stands for none."""
    if old >= 0:
        flip(problem, layout, old, k)
    if new >= 0:
        flip(problem, layout, new, k)
    locate(problem, layout, nearest, k)
