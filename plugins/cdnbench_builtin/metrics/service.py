"""How the served demand fares: its slowest part, and the load on origins and sites."""

import numpy as np

from cdnbench import Instance, Score, get_track
from cdnbench.toolkit import Floats, Flows

_PERCENTILES = {"delay_p95": 0.95, "delay_p99": 0.99}


def measure(instance: Instance, score: Score) -> dict[str, float | None]:
    flows = score.flows
    if flows is None or not flows.weight.sum() > 0:
        return {}
    return _percentiles(*_delays(instance, flows)) | {
        "origin_offload": _offload(instance, flows),
        "peak_utilisation": _peak_utilisation(instance, score, flows),
    }


def _delays(instance: Instance, flows: Flows) -> tuple[Floats, Floats]:
    """Seconds, and the weight that has each."""
    scale, wait = instance.seconds_per_distance, np.zeros(instance.num_sites)
    if "local_delay" in instance.rules:
        return flows.distance * scale + instance.rules["local_delay"][flows.row], flows.weight
    if "max_wait" in instance.rules:
        load = np.bincount(flows.site, flows.weight, instance.num_sites)
        np.divide(1, instance.capacity - load, out=wait, where=load > 0)
    if len(flows.row) < 4 * instance.distance.size:
        return flows.distance * scale + wait[flows.site], flows.weight
    # A delay depends on the client and the site alone, and there are fewer pairs to sort.
    seconds, weight = np.zeros((2, instance.distance.size))
    for part in flows.parts():
        pair = instance.demand.client[flows.row[part]] * instance.num_sites + flows.site[part]
        seconds[pair] = flows.distance[part] * scale + wait[flows.site[part]]
        np.add.at(weight, pair, flows.weight[part])
    return seconds, weight


def _percentiles(seconds: Floats, weight: Floats) -> dict[str, float | None]:
    order = np.argsort(seconds)
    within = weight[order].cumsum() / weight.sum()
    return {
        name: seconds[order[np.searchsorted(within, share - 1e-9)]]
        for name, share in _PERCENTILES.items()
    }


def _offload(instance: Instance, flows: Flows) -> float | None:
    if (instance.origin < 0).all():
        return None
    spared, content = 0.0, instance.demand.content
    for part in flows.parts():
        elsewhere = flows.site[part] != instance.origin[content[flows.row[part]]]
        spared += flows.weight[part][elsewhere].sum()
    return float(spared / flows.weight.sum())


def _peak_utilisation(instance: Instance, score: Score, flows: Flows) -> float | None:
    sites, room = instance.num_sites, instance.capacity
    if "replica_capacity" in instance.rules and score.solution is not None:
        held = score.solution.replicas
        replicas = np.bincount(
            held.period * sites + held.site, held.count, len(instance.duration) * sites
        )
        each = instance.rules["replica_capacity"]
        room = replicas.reshape(-1, sites) * each if np.isfinite(each) else each
    if not np.isfinite(room).any():
        return None
    if get_track(instance.track).dynamic:
        with np.errstate(invalid="ignore"):
            room = room * instance.duration[:, None]
    room = np.broadcast_to(room, (instance.num_periods, sites)).ravel()
    load = np.bincount(flows.period * sites + flows.site, flows.weight, len(room))
    return float((load[room > 0] / room[room > 0]).max(initial=0.0))
