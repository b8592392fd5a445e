"""The cheapest routing over all periods, kept optimal as replicas come and go.

The nodes are the downloads, the slots, the *servers* (a site in one period) and last the sink.
Each node but the sink owns the arc of its own index: a download's leads to the sink and carries
what is lost, a slot's comes from its download, and a server's leads to the sink. The arcs from
slots to servers follow, site by site. A node's `value` is its dual: the cost of one more byte.
"""

from typing import NamedTuple

import numpy as np

from cdnbench import Routing
from cdnbench.toolkit import Array, Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.tracks.streaming.problem import Problem


class Graph(NamedTuple):
    """`limit` and `cost` are the capacity and the cost of each node's own arc."""

    first_slot: int
    first_server: int
    sink: int
    contents: int
    limit: Floats
    cost: Floats
    download_start: Ints
    by_download: Ints
    cell_start: Ints
    download: Ints
    cell: Ints
    price: Floats
    price_by_site: Floats


class State(NamedTuple):
    """`numbers` holds each node's excess, then each node's value, then each arc's flow.

    `saved` is the same as of the last commit, and `journal[1 : journal[0]]` lists the differences.
    """

    held: Array
    numbers: Floats
    saved: Floats
    noted: Array
    journal: Ints


def graph_of(problem: Problem, contents: int) -> Graph:
    slots, (periods, sites) = problem.slots, problem.bandwidth.shape
    downloads, servers = len(problem.volume), periods * sites
    bandwidth = np.minimum(problem.bandwidth.ravel(), 2 * problem.volume.sum())
    limit = np.concatenate([np.full(downloads, np.inf), slots.limit, bandwidth])
    return Graph(
        first_slot=downloads,
        first_server=downloads + len(slots.limit),
        sink=len(limit),
        contents=contents,
        limit=_on_grid(problem, limit),
        cost=np.concatenate([problem.loss, slots.wait, np.zeros(servers)]),
        download_start=problem.start,
        by_download=problem.by_download,
        cell_start=np.searchsorted(slots.cell, np.arange(periods * contents + 1)),
        download=slots.download,
        cell=slots.cell,
        price=slots.price,
        price_by_site=np.ascontiguousarray(slots.price.T),
    )


def unrouted(problem: Problem, graph: Graph, held: Array) -> State:
    """A state in which every byte is still an excess at its download."""
    count = 3 * (graph.sink + 1) + graph.price.size
    numbers, journal = np.zeros(count), np.ones(count + 1, np.int32)
    numbers[: graph.first_slot] = _on_grid(problem, problem.volume)
    return State(held.copy(), numbers, numbers.copy(), np.zeros(count, bool), journal)


def own_flows(graph: Graph, state: State) -> Floats:
    """The flow on each node's own arc."""
    return state.numbers[2 * (graph.sink + 1) :][: graph.sink]


def routing_of(problem: Problem, graph: Graph, state: State) -> Routing:
    served, slots = state.numbers[3 * (graph.sink + 1) :], problem.slots
    used = np.flatnonzero(served > 0)
    site, slot = np.divmod(used, max(1, len(slots.limit)))
    return Routing(problem.row[slots.download[slot]], slots.period[slot], site, served[used])


def _on_grid(problem: Problem, amounts: Floats) -> Floats:
    """Rounded up to multiples of a power of two, so that flows add up with no rounding at all.

    The step is about 1e-15 of all bytes, which is far within the referee's tolerance.
    """
    step = np.ldexp(1.0, np.frexp(problem.volume.sum())[1] - 50)
    return np.asarray(np.ceil(amounts / step) * step)


@subkernel
def value_at(graph: Graph, node: int) -> int:
    return graph.sink + 1 + node


@subkernel
def flow_at(graph: Graph, arc: int) -> int:
    return 2 * (graph.sink + 1) + arc


@subkernel
def serving_arc(graph: Graph, slot: int, site: int) -> int:
    return graph.sink + 1 + site * len(graph.cell) + slot


@subkernel
def add(state: State, index: int, change: float) -> None:
    state.numbers[index] += change
    if not state.noted[index]:
        state.noted[index] = True
        state.journal[state.journal[0]] = index
        state.journal[0] += 1


@kernel
def close(state: State, keep: bool) -> None:
    """Commit the changes to the numbers, or take them back."""
    for entry in range(1, state.journal[0]):
        index = state.journal[entry]
        if keep:
            state.saved[index] = state.numbers[index]
        else:
            state.numbers[index] = state.saved[index]
        state.noted[index] = False
    state.journal[0] = 1


@subkernel
def flip(graph: Graph, state: State, cell: int, site: int) -> float:
    """Add or drop a replica. The values stay valid, at the price of excesses for `balance`.

    Returns the change in the dual objective, which `balance` can only raise.
    """
    adding = state.held[cell, site] = not state.held[cell, site]
    server = graph.first_server + cell // graph.contents * state.held.shape[1] + site
    change = 0.0
    for slot in range(graph.cell_start[cell], graph.cell_start[cell + 1]):
        node = graph.first_slot + slot
        if adding:
            price = graph.price_by_site[site, slot] + state.numbers[value_at(graph, server)]
            if price < state.numbers[value_at(graph, node)]:
                change += _reassign(graph, state, slot, server, price)
        else:
            _unserve(graph, state, slot, site, server)
    return change


@subkernel
def _unserve(graph: Graph, state: State, slot: int, site: int, server: int) -> float:
    """Returns the bytes that the site no longer serves."""
    arc = serving_arc(graph, slot, site)
    served = state.numbers[flow_at(graph, arc)]
    if served > 0:
        _send(graph, state, graph.first_slot + slot, server, arc, -served)
    return served


@subkernel
def _reassign(graph: Graph, state: State, slot: int, server: int, price: float) -> float:
    """Lower a slot's value to a new holder's price, and give that holder all of its bytes."""
    numbers, node, download = state.numbers, graph.first_slot + slot, graph.download[slot]
    site = (server - graph.first_server) % state.held.shape[1]
    for other in range(state.held.shape[1]):
        if state.held[graph.cell[slot], other]:
            _unserve(graph, state, slot, other, server - site + other)
    fall = price - numbers[value_at(graph, node)]
    add(state, value_at(graph, node), fall)
    change = fall * numbers[node]
    reduced = graph.cost[node] + price - numbers[value_at(graph, download)]
    if reduced < 0:
        more = graph.limit[node] - numbers[flow_at(graph, node)]
        _send(graph, state, download, node, node, more)
        change += reduced * more
    _send(graph, state, node, server, serving_arc(graph, slot, site), numbers[node])
    return change


@subkernel
def _send(graph: Graph, state: State, tail: int, head: int, arc: int, amount: float) -> None:
    if amount != 0:
        add(state, flow_at(graph, arc), amount)
        add(state, tail, -amount)
        add(state, head, amount)
