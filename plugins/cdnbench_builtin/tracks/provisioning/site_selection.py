"""The cheapest sites that have enough capacity between them: a binary knapsack problem."""

import numpy as np

from cdnbench.toolkit import Array, Floats
from cdnbench_builtin.common.compiling import FAST_SUMS, kernel
from cdnbench_builtin.common.knapsack import min_knapsack
from cdnbench_builtin.tracks.provisioning.problem import Problem

#: What is decided about a site.
SHUT, FREE, OPEN = -1, 0, 1


@kernel(allocates=True, fastmath=FAST_SUMS)
def select_sites(problem: Problem, cost: Floats, decided: Array, chosen: Array) -> float:
    """Fill in `chosen`, and return its cost, or inf if the sites lack the capacity for all demand.

    Where the search is cut short, the result is the fractional optimum: still a lower bound.
    """
    capacity, need, value, count = problem.most_load, problem.amount.sum(), 0.0, 0
    order = np.empty(len(cost), np.int64)
    for s in range(len(cost)):
        chosen[s] = decided[s] == OPEN or (decided[s] == FREE and cost[s] <= 0)
        if chosen[s]:
            value, need = value + cost[s], need - capacity[s]
    if need <= 0:
        return value
    price, size = np.empty(len(cost)), np.empty(len(cost))
    for s in range(len(cost)):
        if decided[s] == FREE and not chosen[s] and capacity[s] > 0:
            at, useful = count, min(capacity[s], need)
            while at and price[at - 1] * useful > cost[s] * size[at - 1]:
                order[at], price[at], size[at] = order[at - 1], price[at - 1], size[at - 1]
                at -= 1
            order[at], price[at], size[at] = s, cost[s], useful
            count += 1
    taken = np.zeros(count, np.bool_)
    value += min_knapsack(price, size, need, taken)
    for at in range(count):
        chosen[order[at]] = taken[at]
    return value
