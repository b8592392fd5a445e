"""Generators for the static tracks, on random and on real networks."""

from typing import Any

import numpy as np

from cdnbench import Generator, Instance, Param, hookimpl
from cdnbench_builtin.networks import load_network, topology_param
from cdnbench_builtin.networks.options import params_of
from cdnbench_builtin.networks.workload import Workload

_NODES = Param(
    "nodes",
    help="Nodes of a random network; if unset, twice the sites and clients.",
    type=int,
    minimum=1,
)
# Where neither the nodes nor the sites and clients are counted, each node has both.
_USUAL_NODES = 100


def generate(rng: np.random.Generator, topology: str, nodes: int | None, **params: Any) -> Instance:
    workload = Workload(**params)
    nodes = nodes or 2 * ((workload.sites or 0) + (workload.clients or 0)) or _USUAL_NODES
    return workload.on(load_network(topology, rng, nodes), rng)


@hookimpl
def cdnbench_generators() -> list[Generator]:
    return [
        Generator(
            "transit-stub",
            generate,
            params=[topology_param(), _NODES, *params_of(Workload, sites=20, clients=100)],
            summary="Zipf demand with regional taste on a random network, for the static tracks.",
        ),
        Generator(
            "zoo",
            generate,
            params=[topology_param("zoo:Geant2012"), _NODES, *params_of(Workload)],
            summary="The same demand on a real network of the Internet Topology Zoo.",
        ),
    ]
