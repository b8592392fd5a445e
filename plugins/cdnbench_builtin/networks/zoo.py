"""The real networks of the Internet Topology Zoo, as the `topohub` package holds them."""

import difflib
import json
from importlib import resources

import numpy as np

from cdnbench import InputError
from cdnbench_builtin.networks.geography import fibre_delay
from cdnbench_builtin.networks.network import Network, distinct_names

CREDIT = "Knight, Nguyen, Falkner, Bowden and Roughan, The Internet Topology Zoo (CC BY 4.0)"


def zoo_names() -> list[str]:
    files = [file.name for file in (resources.files("topohub") / "data/topozoo").iterdir()]
    return sorted(file.removesuffix(".json") for file in files if file.endswith(".json"))


def zoo(name: str) -> Network:
    """The network of that name, in any letter case, with great-circle delays."""
    known = {known.lower(): known for known in zoo_names()}
    if name.lower() not in known:
        close = difflib.get_close_matches(name.lower(), known, n=1)
        hint = f"did you mean {known[close[0]]}?" if close else "try Abilene, Geant2012 or TataNld"
        raise InputError(f'the Topology Zoo has no network "{name}" ({hint})')
    name = known[name.lower()]
    # topohub.get leaves its file open, and reads it in the locale's encoding.
    graph = json.loads((resources.files("topohub") / f"data/topozoo/{name}.json").read_bytes())
    index = {node["id"]: number for number, node in enumerate(graph["nodes"])}
    position = np.array([node["pos"][::-1] for node in graph["nodes"]], dtype=float)
    edges = np.array([(index[edge["source"]], index[edge["target"]]) for edge in graph["edges"]])
    weight = fibre_delay(position, edges)
    names = distinct_names(str(node.get("name") or node["id"]) for node in graph["nodes"])
    return Network(edges, weight, names, position, geographic=True, source=f"{name}, from {CREDIT}")
