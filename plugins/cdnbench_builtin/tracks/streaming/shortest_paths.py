"""Successive shortest paths, which clear the excesses of a routing and leave it optimal.

An excess searches forwards (`sign` 1) and a deficit backwards (`sign` −1), each to the sink or to
the nearest node of the other kind. After a small change, most searches end within a few nodes.
See Ahuja, Magnanti and Orlin, "Network Flows".
"""

from typing import Any, NamedTuple

import numpy as np

from cdnbench.toolkit import Floats, Ints
from cdnbench_builtin.common.compiling import kernel, subkernel
from cdnbench_builtin.tracks.streaming.network import (
    Graph,
    State,
    add,
    flow_at,
    serving_arc,
    value_at,
)

# The entries of `Search.counts`.
_QUEUED, _REACHED, _END = range(3)


class Search(NamedTuple):
    """Dijkstra's work space. A node is reached from `parent`, by changing the flow on `arc` in the
    direction `turn`. `place` is its index in `heap`."""

    label: Floats
    parent: Ints
    arc: Ints
    turn: Floats
    heap: Ints
    place: Ints
    reached: Ints
    counts: Ints


def new_search(graph: Graph) -> Search:
    nodes = graph.sink + 1
    parent, arc, heap, place, reached = (np.zeros(nodes, np.int64) for _ in range(5))
    label, counts = np.full(nodes, np.inf), np.zeros(3, np.int64)
    return Search(label, parent, arc, np.zeros(nodes), heap, place, reached, counts)


@kernel
def balance(graph: Graph, state: State, search: Search, most: float) -> float:
    """Clear the excesses in the journal, and return the cost. Gives up once that passes `most`."""
    cost = 0.0
    for sign in (1.0, -1.0):
        for entry in range(1, state.journal[0]):
            node: Any = np.int64(state.journal[entry])
            while node < graph.sink and sign * state.numbers[node] > 0 and cost <= most:
                cost += _augment(graph, state, search, node, sign)
    return cost


@subkernel
def _augment(graph: Graph, state: State, search: Search, source: int, sign: float) -> float:
    """Push along one shortest path. Returns the rise in the dual objective."""
    label, counts, numbers = search.label, search.counts, state.numbers
    label[source], search.reached[0] = 0.0, source
    counts[_QUEUED], counts[_REACHED], counts[_END] = 0, 1, graph.sink
    _scan(graph, state, search, source, sign)
    while counts[_QUEUED] and label[search.heap[0]] < label[counts[_END]]:
        _scan(graph, state, search, _pop(search), sign)

    end, rise = counts[_END], 0.0
    length = label[end]
    for entry in range(counts[_REACHED]):
        node = search.reached[entry]
        if label[node] < length:
            add(state, value_at(graph, node), sign * (length - label[node]))
            rise += sign * (length - label[node]) * numbers[node]
        label[node] = np.inf

    amount, node = sign * numbers[source], end
    if end != graph.sink:
        amount = min(amount, -sign * numbers[end])
    while node != source:
        amount = min(amount, _room(graph, state, search.arc[node], search.turn[node]))
        node = search.parent[node]
    node = end
    while node != source:
        add(state, flow_at(graph, search.arc[node]), search.turn[node] * amount)
        node = search.parent[node]
    add(state, source, -sign * amount)
    add(state, end, sign * amount)
    return rise


@subkernel
def _scan(graph: Graph, state: State, search: Search, node: int, sign: float) -> None:
    """Try each arc of a node. Going with an arc changes its flow by `sign`."""
    sites, numbers = state.held.shape[1], state.numbers
    base = search.label[node] - sign * numbers[value_at(graph, node)]

    def relax(other: int, arc: int, turn: float, cost: float) -> None:
        if _room(graph, state, arc, turn) > 0:
            length = base + turn * cost + sign * numbers[value_at(graph, other)]
            # Rounding may leave a reduced cost just below 0.
            length = max(length, search.label[node])
            if length < min(search.label[other], search.label[search.counts[_END]]):
                search.parent[other], search.arc[other], search.turn[other] = node, arc, turn
                _relabel(search, other, length, other == graph.sink or sign * numbers[other] < 0)

    if node < graph.first_slot:
        relax(graph.sink, node, sign, graph.cost[node])
        for entry in range(graph.download_start[node], graph.download_start[node + 1]):
            other = graph.first_slot + graph.by_download[entry]
            relax(other, other, sign, graph.cost[other])
    elif node < graph.first_server:
        slot = node - graph.first_slot
        cell = graph.cell[slot]
        servers = graph.first_server + cell // graph.contents * sites
        relax(graph.download[slot], node, -sign, graph.cost[node])
        for site in range(sites):
            if state.held[cell, site]:
                relax(servers + site, serving_arc(graph, slot, site), sign, graph.price[slot, site])
    else:
        relax(graph.sink, node, sign, 0.0)
        if search.label[graph.sink] <= search.label[node]:
            return
        period, site = divmod(node - graph.first_server, sites)
        for cell in range(period * graph.contents, (period + 1) * graph.contents):
            if state.held[cell, site]:
                for slot in range(graph.cell_start[cell], graph.cell_start[cell + 1]):
                    arc = serving_arc(graph, slot, site)
                    relax(graph.first_slot + slot, arc, -sign, graph.price_by_site[site, slot])


@subkernel
def _room(graph: Graph, state: State, arc: int, turn: float) -> float:
    if turn < 0:
        return state.numbers[flow_at(graph, arc)]
    return graph.limit[arc] - state.numbers[flow_at(graph, arc)] if arc < graph.sink else np.inf


@subkernel
def _relabel(search: Search, node: int, length: float, ends: bool) -> None:
    counts, heap, new = search.counts, search.heap, search.label[node] == np.inf
    search.label[node] = length
    if new:
        search.reached[counts[_REACHED]] = node
        counts[_REACHED] += 1
    if ends:
        counts[_END] = node
        return
    at = counts[_QUEUED] if new else search.place[node]
    counts[_QUEUED] += new
    while at and search.label[heap[(at - 1) // 2]] > length:
        heap[at] = heap[(at - 1) // 2]
        search.place[heap[at]], at = at, (at - 1) // 2
    heap[at], search.place[node] = node, at


@subkernel
def _pop(search: Search) -> int:
    heap, label = search.heap, search.label
    search.counts[_QUEUED] -= 1
    nearest, count, at = heap[0], search.counts[_QUEUED], 0
    node = heap[count]
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and label[heap[child + 1]] < label[heap[child]]
        if label[heap[child]] >= label[node]:
            break
        heap[at] = heap[child]
        search.place[heap[at]], at = at, child
    heap[at], search.place[node] = node, at
    return nearest
