"""The smallest start: the origins, and a holder within reach of every demand row."""

import numpy as np

from cdnbench import Instance, repair
from cdnbench.toolkit import Ints
from cdnbench_builtin.common.compiling import kernel
from cdnbench_builtin.common.placement import Layout, Problem, fits, flip


def first_replicas(instance: Instance, problem: Problem, favourite: Ints | None = None) -> Layout:
    """The origins, and the first replicas that give every row a holder, where that can be done.

    Contents choose in order of demand for their size: the `favourite` site if there is one, and
    else that of the least travel. If that leaves one out, the largest choose first; if that does
    too, the track's own repair packs them.
    """
    if favourite is None:
        favourite = np.full(len(problem.size), -1)
    asked = problem.asked
    for rank in (asked / np.maximum(problem.size, 1e-100), problem.size):
        layout, order = Layout.of_origins(problem), np.argsort(-rank, kind="stable")
        if _give_holders(problem, layout, order[asked[order] > 0], favourite):
            return layout
    return Layout.of(problem, *np.nonzero(repair(instance, np.zeros(layout.held.T.shape, bool))))


@kernel(allocates=True)
def _give_holders(problem: Problem, layout: Layout, contents: Ints, favourite: Ints) -> bool:
    distance, sites = problem.distance, len(layout.room)
    waiting, missed, travel = np.empty(len(distance), np.int64), np.empty(sites), np.empty(sites)
    for k in contents:
        count, newest = problem.start[k + 1] - problem.start[k], problem.origin[k]
        for i in range(count):
            waiting[i] = problem.start[k] + i
        while True:
            before, count = count, 0
            for i in range(before):
                if newest < 0 or distance[problem.client[waiting[i]], newest] == np.inf:
                    waiting[count] = waiting[i]
                    count += 1
            if count == 0:
                break
            for s in range(sites):
                missed[s] = travel[s] = 0.0
            for i in range(count):
                c, amount = problem.client[waiting[i]], problem.amount[waiting[i]]
                for s in range(sites):
                    missed[s] += distance[c, s] == np.inf
                    travel[s] += amount * distance[c, s] if distance[c, s] < np.inf else 0.0
            if favourite[k] >= 0:
                travel[favourite[k]] = -1.0
            newest, fewest, least = -1, float(count), -np.inf
            for s in range(sites):
                better = missed[s] < fewest or (missed[s] == fewest and travel[s] < least)
                if better and fits(problem, layout, s, k):
                    newest, fewest, least = s, missed[s], travel[s]
            if newest < 0:
                return False
            flip(problem, layout, newest, k)
    return True
