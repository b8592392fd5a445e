"""Plots of solutions: a placement on its network, and replicas and costs over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cdnbench.core.fields import Floats, Ints
from cdnbench.core.instance import Graph, Instance, Setting
from cdnbench.core.score import Score
from cdnbench.leaderboard.plots.chart import COLOURS, GREY, Axis, Chart, Series

_MOST_CLIENTS, _MOST_LINKS, _MOST_NODES, _MOST_POINTS = 500, 2_000, 1_500, 200
# Points are laid out by their distances to this many others.
_PIVOTS = 32
_INK, _CLIENT = COLOURS[:2]


def network(instance: Instance, label: str, score: Score) -> Chart:
    """The network of `instance`, with the solution of `score`, which is by `label`."""
    assert score.solution is not None
    sites, clients, links = layout(instance)
    held, shown = score.solution.replicas, np.arange(instance.num_clients)[:_MOST_CLIENTS]
    share = instance.duration[held.period] / instance.duration.sum()
    replicas = np.bincount(held.site, held.count * share, instance.num_sites)
    used, empty = np.flatnonzero(replicas), np.flatnonzero(replicas == 0)[:_MOST_NODES]
    main = _main_sites(instance, score)[shown]
    ties = np.stack([clients[shown], sites[main]], axis=1)[main >= 0]
    largest = 300 / max(1.0, len(used) / 12) ** 0.5
    widths = np.sqrt(50 + largest * replicas[used] / replicas.max(initial=1e-9)).round(1)
    site_names, client_names = instance.site_names, instance.client_names
    holders = [f"site {site_names[site]}: {replicas[site]:.4g} replicas" for site in used.tolist()]
    others = [f"site {site_names[site]}" for site in empty.tolist()]
    askers = [f"client {client_names[client]}" for client in shown.tolist()]
    series = [
        _segments("", links, GREY, "solid"),
        _segments("to its main site", ties, _CLIENT, "dot"),
        _points("empty site", sites[empty], others, "#777", "square-open", 6),
        _points("site with replicas", sites[used], holders, _INK, "square", widths.tolist()),
        _points("client", clients[shown], askers, _CLIENT, "circle", 4),
    ]
    caption = f"By {label}. A site's area grows with its mean number of replicas."
    return Chart("The best placement", caption, [one for one in series if one.x])


def timelines(instance: Instance, leaders: Mapping[str, Score]) -> list[Chart]:
    """The replicas and the costs of the `leaders`, over the periods of `instance`."""
    count = instance.num_periods
    # A long run is shown as the means of stretches of periods.
    starts = np.arange(0, count, -(-count // _MOST_POINTS))
    lengths = np.diff(starts, append=count)
    replicas, costs = list[Series](), list[Series]()
    for label, score in leaders.items():
        assert score.solution is not None
        held = score.solution.replicas
        numbers = np.bincount(held.period, held.count, count)
        for series, values in (replicas, numbers), (costs, score.period_costs):
            if values is not None and len(values) == count > 1:
                x, y = starts.tolist(), (np.add.reduceat(values, starts) / lengths).tolist()
                notes = [f"period {at}: {value:.4g}" for at, value in zip(x, y, strict=True)]
                series.append(Series(label, x, y, notes, "steps", look={"marker": ""}))
    caption, periods = "Of the best run of each mode.", Axis("period")
    return [
        Chart("Replicas over time", caption, replicas, periods, Axis("replicas held")),
        Chart("Cost over time", caption, costs, periods, Axis("objective per period")),
    ]


def _segments(name: str, ends: Floats, color: str, dash: str) -> Series:
    x, y = ([v for pair in ends[:, :, axis].tolist() for v in (*pair, None)] for axis in (0, 1))
    look = {"color": color, "dash": dash, "marker": "", "width": 0.8}
    return Series(name, x, y, line="straight", look=look)


def _points(
    name: str, places: Floats, notes: Sequence[str], color: str, marker: str, size: Any
) -> Series:
    x, y = places.T.tolist()
    return Series(name, x, y, notes, look={"color": color, "marker": marker, "size": size})


def _main_sites(instance: Instance, score: Score) -> Ints:
    """For each client, the site that serves most of its demand, or -1."""
    if (flows := score.flows) is None:
        return np.full(instance.num_clients, -1)
    pair = instance.demand.client[flows.row] * instance.num_sites + flows.site
    served = np.bincount(pair, flows.weight, instance.distance.size).reshape(
        instance.distance.shape
    )
    return np.where(served.any(axis=1), served.argmax(axis=1), -1)


def layout(instance: Setting) -> tuple[Floats, Floats, Floats]:
    """The (x, y) of sites, of clients and of the ends of links of `instance`."""
    graph = instance.graph
    if graph is not None and (nodes := _node_positions(graph)) is not None:
        return nodes[graph.site_node], nodes[graph.client_node], nodes[graph.edges[:_MOST_LINKS]]
    places = (instance.site_position, instance.client_position)
    if places[0] is not None and places[1] is not None:
        return places[0][:, ::-1], places[1][:, ::-1], np.empty((0, 2, 2))
    return *_from_distances(instance.distance), np.empty((0, 2, 2))


def _node_positions(graph: Graph) -> Floats | None:
    if graph.position is not None:
        return graph.position[:, ::-1]
    count = 1 + max(
        int(x.max(initial=0)) for x in (graph.edges, graph.site_node, graph.client_node)
    )
    if count > _MOST_NODES:
        return None
    from scipy.sparse import csgraph, csr_array

    links = csr_array((graph.weight + 1e-9, graph.edges.T), shape=(count, count))
    pivots = np.arange(0, count, -(-count // _PIVOTS))
    return _plane(csgraph.dijkstra(links, directed=False, indices=pivots).T)


def _from_distances(distance: Floats) -> tuple[Floats, Floats]:
    """Sites that the clients see alike lie close. A client lies amid its nearest sites."""
    sites = _plane(distance[:: -(-len(distance) // _PIVOTS)].T)
    near = _finite(distance[:_MOST_CLIENTS])
    pull = (near + 0.05 * near.mean() + 1e-300) / (near.max() + 1e-300)
    pull = pull.min(axis=1, keepdims=True) ** 4 / pull**4
    return sites, pull @ sites / pull.sum(axis=1, keepdims=True)


def _plane(profiles: Floats) -> Floats:
    """The rows' two principal components, on a ring where those would coincide."""
    centred = _finite(profiles)
    centred = centred - centred.mean(axis=0)
    vectors, values, _ = np.linalg.svd(centred / (np.abs(centred).max() or 1), full_matrices=False)
    plane = np.pad(vectors[:, :2] * values[:2], ((0, 0), (0, max(0, 2 - len(values)))))
    angle = np.linspace(0, 2 * np.pi, len(plane), endpoint=False)
    return plane + 0.04 * (np.abs(plane).max() or 1) * np.column_stack(
        [np.cos(angle), np.sin(angle)]
    )


def _finite(distance: Any) -> Floats:
    reachable = np.isfinite(distance)
    return np.where(reachable, distance, 1.5 * distance[reachable].max(initial=1.0))
