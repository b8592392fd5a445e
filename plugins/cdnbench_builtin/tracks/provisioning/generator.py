"""Nguyen et al.'s instances: random rates, capacities and prices on a transit-stub network.

The paper gives its sizes and the shares of the three costs, but no distribution. So each number
is uniform, and the prices are scaled to give a plain reference plan the shares of its Table I.
"""

import dataclasses

import numpy as np

from cdnbench import Demand, Generator, Instance, Param, hookimpl
from cdnbench.toolkit import Floats, transport
from cdnbench_builtin.networks import check_count, load_network, topology_param, zipf

# The reference plan's start-up, storage and serving costs: the means of Table I's rows of each
# kind, to the nearest 5%.
_SHARES = {
    "start-up": (0.75, 0.10, 0.15),
    "storage": (0.10, 0.70, 0.20),
    "serving": (0.15, 0.05, 0.80),
}
_REFERENCE_COST = 500_000
_MOST_ROWS = 20_000_000


def provisioning(
    rng: np.random.Generator,
    topology: str,
    sites: int,
    clients: int,
    contents: int,
    dominant: str,
    capacity: float,
    leeway: float,
    skew: float,
    hops: bool,
) -> Instance:
    check_count(_MOST_ROWS, "demand rows", clients=clients, contents=contents)
    network = load_network(topology, rng, nodes=sites + clients)
    if hops and network.measured is None:
        network = dataclasses.replace(network, weight=np.ones(len(network.edges)))
    layout = network.layout(rng, sites, clients)
    rate = rng.uniform(1, 10, (clients, contents)) * zipf(contents, skew) * contents
    rate = np.ceil(rate * 10) / 10
    size = rng.integers(1, 11, contents).astype(float)
    limit = rng.uniform(0.5, 1.5, sites)
    limit = np.ceil(limit * capacity * rate.sum() / limit.sum())
    target = _distance_target(layout["distance"], rate, limit, leeway)

    replicas = _replicas_needed(layout["distance"], rate.sum(axis=1), target)
    bought = np.array([max(replicas, sites / capacity), replicas * size.sum(), rate.sum()])
    unit = _REFERENCE_COST * np.array(_SHARES[dominant]) / bought
    open_cost, storage_cost, serve_cost = unit[:, None] * rng.uniform(0.5, 1.5, (3, sites))
    client, content = np.indices(rate.shape).reshape(2, -1)
    return Instance(
        track="provisioning",
        size=size,
        demand=Demand(client, content, rate.ravel()),
        capacity=limit,
        open_cost=open_cost,
        storage_cost=storage_cost,
        serve_cost=serve_cost,
        rules={"max_mean_distance": target},
        **layout,
    )


def _distance_target(distance: Floats, rate: Floats, capacity: Floats, leeway: float) -> float:
    """Between a mean distance that all sites together reach, and that of the best single site."""
    clients, sites = distance.shape
    asked = rate.sum(axis=1)
    start, site = np.arange(clients + 1) * sites, np.tile(np.arange(sites), clients)
    flow, _ = transport(asked, np.full(clients, np.inf), capacity, start, site, distance.flatten())
    # Splitting each content as its client's whole demand is split proves the target feasible.
    travel = (flow.reshape(clients, sites) * distance).sum(axis=1) / asked
    nearest = (travel @ rate / rate.sum(axis=0)).max()
    central = (asked @ distance).min() / asked.sum()
    return float(nearest + leeway * max(central - nearest, 0.1 * nearest))


def _replicas_needed(distance: Floats, asked: Floats, target: float) -> int:
    """How many sites a greedy choice takes to bring the mean distance down to the target."""
    nearest = np.full(len(asked), np.inf)
    for count in range(1, distance.shape[1]):
        travel = asked @ np.minimum(distance, nearest[:, None])
        if travel.min() <= target * asked.sum():
            return count
        nearest = np.minimum(nearest, distance[:, travel.argmin()])
    return distance.shape[1]


@hookimpl
def cdnbench_generators() -> list[Generator]:
    params = [
        topology_param("transit-stub"),
        Param("sites", 15, "Potential server nodes.", minimum=1),
        Param("clients", 15, "Customer nodes.", minimum=1),
        Param("contents", 100, "Objects.", minimum=1),
        Param("dominant", "storage", "The cost that dominates.", choices=tuple(_SHARES)),
        Param("capacity", 3.0, "All sites' capacity over all demand.", minimum=1, maximum=1e6),
        Param(
            "leeway",
            0.4,
            "The distance target: 0 is what all sites reach together, and 1 the best single site.",
            minimum=0,
            maximum=1e6,
        ),
        Param("skew", 0.0, "The Zipf exponent of the contents' popularity.", minimum=0, maximum=10),
        Param("hops", True, "Whether distances are hop counts, as in the paper, or milliseconds."),
    ]
    summary = "Nguyen et al.'s leased sites, with start-up, storage or serving cost dominant."
    # The paper gives none of these values. They are fitted to the gaps of its Table I.
    presets = {"fitted": {"topology": "waxman", "capacity": 10.0, "leeway": 0.0}}
    return [
        Generator("provisioning", provisioning, params=params, summary=summary, presets=presets)
    ]
