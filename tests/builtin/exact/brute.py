"""The optimum of a tiny instance, by trying every placement."""

import math

import numpy as np

import cdnbench
from tests.strategies import all_placements
from tests.tracks import literal

#: Sizes at which there are a few hundred placements at most.
TINY = {
    "latency": {"sites": 3, "contents": 2},
    "queueing": {"sites": 3, "contents": 2},
    "provisioning": {"sites": 3, "contents": 2},
    "traffic": {"sites": 3, "contents": 1, "periods": 3},
    "streaming": {"sites": 2, "contents": 1, "periods": 3},
    "elastic": {"sites": 2, "contents": 1, "periods": 2},
}


def optimum(instance):
    """inf where nothing is feasible. On `elastic`, storage must be 2 at most."""
    legal = (x for x in all_placements(instance) if literal.obeys_placement_rules(instance, x))
    return min((_cost(instance, x) for x in legal), default=math.inf)


def _cost(instance, placement):
    routing = None
    if instance.track == "streaming":
        entries = literal.routing_in_hindsight(instance, placement)
        routing = cdnbench.Routing(*np.reshape(entries, (-1, 4)).T)
    return cdnbench.score(instance, cdnbench.Solution(placement, routing)).cost
