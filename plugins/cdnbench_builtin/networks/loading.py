"""From the text of a `topology` parameter to a network."""

from dataclasses import replace

import numpy as np

from cdnbench import InputError, Param
from cdnbench_builtin.networks.network import Network
from cdnbench_builtin.networks.synthetic import transit_stub, waxman
from cdnbench_builtin.networks.zoo import zoo

_MODELS = {"transit-stub": transit_stub, "waxman": waxman}


def topology_param(default: str = "transit-stub") -> Param:
    return Param("topology", default, "transit-stub, waxman, zoo:NAME or a topology file.")


def load_network(
    spec: str, rng: np.random.Generator, nodes: int = 100, link_delay: float | None = None
) -> Network:
    """The connected network that `spec` names.

    `nodes` and `link_delay` (the same number of ms for every link) shape the random models. A real
    network has its own size and delays.
    """
    if spec in _MODELS:
        network = _MODELS[spec](rng, nodes)
        if link_delay is None:
            return network
        return replace(network, weight=np.full(len(network.edges), float(link_delay)))
    if spec.startswith("zoo:"):
        return zoo(spec.removeprefix("zoo:"))
    raise InputError(f'topology "{spec}" is not transit-stub, waxman or zoo:NAME')
