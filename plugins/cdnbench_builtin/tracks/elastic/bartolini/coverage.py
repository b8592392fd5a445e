"""Which increases of one content's demand its replicas could serve.

The paper solves a matching for each increase. One maximum flow answers for all of them: a client
can be given more exactly if moving flows about can bring it to a site with capacity to spare.
In these `problem`s serving costs nothing, so that the cheapest matching is a maximum flow.
`growing` [C] says whose demand can increase.
"""

import numpy as np

from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.tracks.elastic.problem import Matching, Problem, match

_ROUNDING = 1e-9


@subkernel(allocates=True)
def _covered(problem: Problem, flow: Matching, replicas: Ints, more_at: int) -> Array:
    """The clients that could be given more: as it is (-1), or by more capacity at one site."""
    clients, sites = problem.distance.shape
    helped, seen = np.zeros(clients, np.bool_), np.zeros(sites, np.bool_)
    stack, size = np.empty(sites, np.int64), 0
    for s in range(sites):
        has_spare = flow.spare[s] > _ROUNDING * replicas[s] * problem.replica_capacity
        if s == more_at or (more_at < 0 and has_spare):
            seen[s], stack[size] = True, s
            size += 1
    while size:
        size -= 1
        spare = stack[size]
        for c in range(clients):
            if problem.distance[c, spare] < np.inf and not helped[c]:
                helped[c] = True
                # This client can move over, which frees each site that now serves it.
                for arc in range(flow.start[c], flow.start[c + 1]):
                    if flow.flow[arc] > 0 and not seen[flow.site[arc]]:
                        seen[flow.site[arc]], stack[size] = True, flow.site[arc]
                        size += 1
    return helped


@kernel
def increases_gained(
    problem: Problem, units: Floats, growing: Array, replicas: Ints, gained: Ints
) -> bool:
    """Fill `gained` [S] with the number of short cases that a replica at each site would help.

    The cases are each possible increase, and the demand as it is. If that is short already, so is
    every increase. Returns whether no case is short.
    """
    clients, sites = problem.distance.shape
    flow = match(problem, units, replicas)
    covered = _covered(problem, flow, replicas, np.int64(-1))
    enough, cases = True, 1
    for c in range(clients):
        enough = enough and flow.left_over[c] == 0 and (covered[c] or not growing[c])
        cases += growing[c]
    for s in range(sites):
        gained[s] = 0
        if not enough:
            helped = _covered(problem, flow, replicas, s)
            for c in range(clients):
                if helped[c] and flow.left_over[c] > 0:
                    gained[s] = cases
                    break
                gained[s] += helped[c] and growing[c] and not covered[c]
    return enough


@kernel
def is_spare(problem: Problem, units: Floats, growing: Array, replicas: Ints, fewer: Ints) -> bool:
    """Whether `fewer` serve as much as `replicas`, now and after any increase."""
    now, then = match(problem, units, replicas), match(problem, units, fewer)
    covered = _covered(problem, now, replicas, np.int64(-1))
    still_covered = _covered(problem, then, fewer, np.int64(-1))
    for c in range(len(units)):
        if growing[c] and covered[c] and not still_covered[c]:
            return False
    return bool(then.left_over.sum() - now.left_over.sum() <= _ROUNDING * units.sum())
