"""A topology file, with synthetic demand."""

from typing import Any

import numpy as np

from cdnbench import Importer, Instance, Param, hookimpl
from cdnbench_builtin.common.text import stem
from cdnbench_builtin.networks import read_topology
from cdnbench_builtin.networks.options import params_of
from cdnbench_builtin.networks.workload import Workload

_PARAMS = [
    Param(
        "file",
        help="GraphML, GML, BRITE, GT-ITM, Rocketfuel, SNDlib or JSON; it may be gzipped.",
        required=True,
        positional=True,
    ),
    Param("delay", help="The link attribute that holds delays, or `coordinates` or `hops`."),
    Param("seed", 0, "The seed of the demand, and of the nodes that are picked.", minimum=0),
    *params_of(Workload),
]


def read(file: str, delay: str | None, seed: int, **params: Any) -> Instance:
    network, delays = read_topology(file, delay)
    instance = Workload(**params).on(network, np.random.default_rng(seed))
    summary = {
        "nodes": network.num_nodes,
        "links": len(network.edges),
        "delays": delays,
        "demand": "synthetic",
    }
    return instance.replace(name=stem(file), provenance={"summary": summary})


@hookimpl
def cdnbench_importers() -> list[Importer]:
    summary = "A network from a topology file, with synthetic demand."
    return [Importer("topology", read, params=_PARAMS, summary=summary)]
