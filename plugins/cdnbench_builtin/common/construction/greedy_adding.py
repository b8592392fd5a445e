"""Greedy adding (Yang et al., Algorithm 3): one replica of each content, then the best addition
again and again.

The paper's contents are all of one size, and it ranks additions by the travel that they save. Here
they are ranked by what they save less any prices, for each unit of size. Ties go to the
lowest content, and then to the lowest site.
"""

from typing import NamedTuple

import numpy as np

from cdnbench import Instance, Run
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.common.construction.first_replicas import first_replicas
from cdnbench_builtin.common.placement import Layout, Problem, fill, fits, flip, holder_rank

# A slice of work looks at about this many pairs of a row and a site.
_CELLS_A_SLICE = 20_000_000
# Handing in a placement takes about this long for each of its cells.
_SECONDS_A_CELL = 1e-8


class Prices(NamedTuple):
    """What each site charges for opening, and for a unit of size."""

    opening: Floats
    storing: Floats


class Offers(NamedTuple):
    """Each content's best addition: its `site` or -1, and its saving for each unit of size."""

    site: Ints
    worth: Floats


def greedy_by_travel(instance: Instance) -> Array:
    """Algorithm 3 as printed, on any static instance: a placement [S, K] that leaves no room.

    Only travel counts, so the placement may overload a site.
    """
    problem = Problem.of(instance)
    layout = first_replicas(instance, problem)
    add_greedily(problem, layout)
    content, site = np.divmod(np.arange(layout.held.size), instance.num_sites)
    fill(problem, layout, site, content)
    return np.ascontiguousarray(layout.held.T, np.int32)


def add_greedily(
    problem: Problem,
    layout: Layout,
    run: Run | None = None,
    prices: Prices | None = None,
    among: Ints | None = None,
) -> None:
    """Add replicas while one saves more travel than it costs, and `run` has time left.

    `among` lists the only contents that may get any, in rising order.

    An addition changes no other content's savings, so a heap of each content's best will do. Only
    opening a site at a price makes the others' offers better, and then all are made anew.
    """
    contents, sites = layout.held.shape
    prices = prices or Prices(np.zeros(sites), np.zeros(sites))
    offers = Offers(np.full(contents, -1), np.full(contents, np.inf))
    among = np.arange(contents) if among is None else among
    queue = among[np.diff(problem.start)[among] > 0]
    while len(queue):
        heap = _Heap(queue.copy(), np.array([len(queue)]))
        offers.site[:], offers.worth[:], opened = -1, np.inf, False
        while heap.length[0] and not opened:
            if run is not None and run.seconds_left() <= _SECONDS_A_CELL * layout.held.size:
                return
            opened = _add(problem, layout, prices, offers, heap)
        if not opened:
            return


class _Heap(NamedTuple):
    """The first `length[0]` of `content`, as a binary heap with the best offer on top."""

    content: Ints
    length: Ints


@kernel(allocates=True)
def _add(problem: Problem, layout: Layout, prices: Prices, offers: Offers, heap: _Heap) -> bool:
    """Work for one slice. Returns true at once if a site was opened at a price."""
    saving, work = np.empty(len(layout.room)), 0
    while heap.length[0] and work < _CELLS_A_SLICE:
        k = heap.content[0]
        site = offers.site[k]
        if site >= 0 and fits(problem, layout, site, k):
            flip(problem, layout, site, k)
            if prices.opening[site] > 0:
                prices.opening[site] = 0.0
                return True
        work += _savings(problem, layout, k, saving)
        site, best = -1, 0.0
        for s in range(len(saving)):
            net = saving[s] - prices.opening[s] - prices.storing[s] * problem.size[k]
            if net > best and fits(problem, layout, s, k):
                site, best = s, net
        offers.site[k], offers.worth[k] = site, best / max(problem.size[k], 1e-100)
        if site < 0:
            heap.length[0] -= 1
            heap.content[0] = heap.content[heap.length[0]]
        _sink(heap.content, heap.length[0], offers.worth)
    return False


@subkernel
def _savings(problem: Problem, layout: Layout, k: int, saving: Floats) -> int:
    """The travel that a new replica would save, by site. Returns the work that it took."""
    nearby, distance, held = problem.nearby, problem.away, layout.held
    sites, wanted = len(saving), False
    for s in range(sites):
        saving[s] = 0.0
        wanted |= fits(problem, layout, s, k)
    work = 4 * sites
    for row in range(problem.start[k], problem.start[k + 1] if wanted else 0):
        c, amount = problem.client[row], problem.amount[row]
        rank = holder_rank(nearby, held, c, k)
        if rank < sites and distance[c, rank] < np.inf:
            for closer in range(rank):
                saving[nearby[c, closer]] += amount * (distance[c, rank] - distance[c, closer])
        work += rank + 4
    return work


@subkernel
def _sink(heap: Ints, length: int, worth: Floats) -> None:
    """Restore the heap after its top has changed."""
    at, k = 0, heap[0]
    while 2 * at + 1 < length:
        child = 2 * at + 1
        if child + 1 < length:
            left, right = heap[child], heap[child + 1]
            child += worth[right] > worth[left] or (worth[right] == worth[left] and right < left)
        other = heap[child]
        if worth[other] < worth[k] or (worth[other] == worth[k] and other > k):
            break
        heap[at], at = other, child
    heap[at] = k
