"""The knapsack problem: in its covering form, in its packing form, and with fractions."""

import numpy as np

from cdnbench.toolkit import Array, Floats
from cdnbench_builtin.common.compiling import kernel

_MOST_NODES = 20_000
# So many items on each side of the first one that does not fit are open to change.
_CORE = 64


def knapsack(value: Floats, size: Floats, room: float) -> Array:
    """Which items to take for the most value within `room`. Those of no value stay out.

    Only a core of items around the greedy choice's end is searched (Balas and Zemel, "An algorithm
    for large zero-one knapsack problems"), so with more than `_CORE` items it may miss the best.
    """
    items = np.flatnonzero((value > 0) & (size <= room))
    items = items[np.argsort(-value[items] / np.maximum(size[items], 1e-100))]
    filled = size[items].cumsum()
    split = int(filled.searchsorted(room, "right"))
    taken = np.zeros(len(value), bool)
    taken[items[: split + _CORE]] = True
    if split < len(items):
        core = items[max(0, split - _CORE) : split + _CORE][::-1]
        core = core[size[core] > 0]
        excess, dropped = filled[: split + _CORE][-1] - room, np.ones(len(core), bool)
        min_knapsack(value[core], size[core], excess, dropped)
        taken[core[dropped]] = False
    return taken


def fractional_knapsacks(value: Floats, size: Floats, room: Floats) -> Floats:
    """[N, items]: the shares that make the most of `value` [N, items] within each `room` [N].

    `size` is [items] or [N, items]. An item of no size is taken whole, if it has a value.
    """
    size = np.broadcast_to(np.maximum(size, 1e-100), value.shape)
    order = np.argsort(-value / size, axis=1)
    ranked, share = np.take_along_axis(size, order, axis=1), np.empty(value.shape)
    left = room[:, None] - ranked.cumsum(axis=1) + ranked
    np.put_along_axis(share, order, left.clip(0, ranked) / ranked, axis=1)
    return np.where(value > 0, np.where(size > 1e-100, share, 1.0), 0.0)


@kernel(allocates=True)
def min_knapsack(cost: Floats, size: Floats, need: float, taken: Array) -> float:
    """Mark in `taken` the cheapest items whose sizes add up to `need` > 0, and return their cost.

    The items come in rising order of cost for their size, which is above 0. It is a depth-first
    branch and bound (Horowitz and Sahni, "Computing partitions with applications to the knapsack
    problem"). If that is cut short it returns the fractional optimum, still a lower bound. If all
    items together are too small it returns inf, and leaves `taken` as it is.
    """
    count, least, fractional = len(taken), np.inf, 0.0
    path, paid, lacking = np.empty(count, np.int64), np.zeros(count + 1), np.empty(count + 1)
    depth, item, lacking[0] = 0, 0, need
    for node in range(_MOST_NODES):
        bound, left, at = paid[depth], lacking[depth], item
        while left > 0 and at < count:
            bound, left, at = bound + cost[at] * min(1.0, left / size[at]), left - size[at], at + 1
        bound = bound if left <= 0 else np.inf
        fractional = fractional if node else bound
        if bound < least:
            while lacking[depth] > 0:
                path[depth], paid[depth + 1] = item, paid[depth] + cost[item]
                lacking[depth + 1] = lacking[depth] - size[item]
                depth, item = depth + 1, item + 1
            if paid[depth] < least:
                least = paid[depth]
                for at in range(count):
                    taken[at] = False
                for at in range(depth):
                    taken[path[at]] = True
        if depth == 0:
            return least
        depth -= 1
        item = path[depth] + 1
        # With an item left out, a dearer one of the same size cannot be part of a better choice.
        while item < count and size[item] == size[item - 1]:
            item += 1
    return fractional
