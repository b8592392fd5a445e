"""Improving a plan [T, K, S] within corridors."""

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.tracks.elastic.corridors.sample_path import Cache, SamplePath, cost_rate
from cdnbench_builtin.tracks.elastic.problem import Problem


@kernel(allocates=True)
def replan(
    problem: Problem,
    path: SamplePath,
    cache: Cache,
    plan: Ints,
    window: tuple[int, int],
    cells: Ints,
    offsets: Ints,
) -> None:
    """Give `plan` the best sequence of `offsets` over a window of periods: a shortest path.

    `cells` [M, 2] are (content, site), in order of content. Each of `offsets` [N, M] adds to their
    counts, and the first adds nothing. Outside the window the plan stays as it is.
    """
    (first, end), states = window, len(offsets)
    value, reached = np.zeros(states), np.empty(states)
    if first > 0:
        for j in range(1, states):
            value[j] = np.inf
    came_from = np.zeros((end + 1 - first, states), np.int64)
    stop = min(end + 1, len(plan))
    for t in range(first, stop):
        if t > 0:
            _cross(problem, plan, t, cells, offsets, value, reached, came_from[t - first])
            value, reached = reached, value
        if t < end:
            _dwell(problem, path, cache, plan[t], t, cells, offsets, value)
    state = 0
    if stop == end:
        for j in range(states):
            if value[j] < value[state]:
                state = j
    for t in range(stop - 1, first - 1, -1):
        for m in range(len(cells)):
            plan[t, cells[m, 0], cells[m, 1]] += offsets[state, m]
        state = came_from[t - first, state]


@subkernel(allocates=True)
def _cross(
    problem: Problem,
    plan: Ints,
    t: int,
    cells: Ints,
    offsets: Ints,
    value: Floats,
    reached: Floats,
    came_from: Ints,
) -> None:
    """The cheapest way into each offset of period t, with the changes that other cells leave."""
    allowed, planned = problem.max_changes, np.empty(len(cells), np.int64)
    for k in range(plan.shape[1]):
        for s in range(plan.shape[2]):
            allowed -= abs(plan[t, k, s] - plan[t - 1, k, s])
    for m in range(len(cells)):
        planned[m] = plan[t, cells[m, 0], cells[m, 1]] - plan[t - 1, cells[m, 0], cells[m, 1]]
        allowed += abs(planned[m])
    for j in range(len(offsets)):
        reached[j] = np.inf
    for i in range(len(offsets)):
        if value[i] == np.inf:
            continue
        for j in range(len(offsets)):
            added = removed = 0
            for m in range(len(cells)):
                change = planned[m] + offsets[j, m] - offsets[i, m]
                added, removed = added + max(change, 0), removed + max(-change, 0)
            if added + removed <= allowed:
                total = value[i] + added * problem.add_cost + removed * problem.remove_cost
                if total < reached[j]:
                    reached[j], came_from[j] = total, i


@subkernel
def _dwell(
    problem: Problem,
    path: SamplePath,
    cache: Cache,
    replicas: Ints,
    t: int,
    cells: Ints,
    offsets: Ints,
    value: Floats,
) -> None:
    """Add each offset's cost in period t to its `value`: inf where it breaks a rule."""
    contents = len(replicas)
    for j in range(len(offsets)):
        if value[j] == np.inf:
            continue
        fits = True
        for m in range(len(cells)):
            replicas[cells[m, 0], cells[m, 1]] += offsets[j, m]
        for m in range(len(cells)):
            s = cells[m, 1]
            if offsets[j, m] > 0:
                used = 0
                for k in range(contents):
                    used += replicas[k, s]
                fits = fits and used <= problem.room[s]
            fits = fits and replicas[cells[m, 0], s] >= 0
        for m in range(len(cells)):
            k = cells[m, 0]
            if not fits:
                value[j] = np.inf
            elif m == 0 or k != cells[m - 1, 0]:
                rate = cost_rate(problem, path, cache, t * contents + k, replicas[k])
                value[j] += path.duration[t] * rate
        for m in range(len(cells)):
            replicas[cells[m, 0], cells[m, 1]] -= offsets[j, m]
