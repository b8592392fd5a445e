"""Greedy adding as Yang et al. print it: the referee is asked about every addition."""

import numpy as np

import cdnbench


def greedy_add(instance, start):
    """From a placement [S, K], add what saves the most for its size, while anything saves."""
    placement = np.array(start, int)
    while True:
        now, best, chosen = cdnbench.score(instance, placement).cost, 0.0, None
        for content, site in np.argwhere(placement.T == 0):
            trial = placement.copy()
            trial[site, content] = 1
            saved = now - cdnbench.score(instance, trial).cost
            if saved > 1e-12 * now and saved / instance.size[content] > best:
                best, chosen = saved / instance.size[content], trial
        if chosen is None:
            return placement
        placement = chosen


def first_replicas(instance):
    """Origins; then each content, the most asked for its size first, where it travels least."""
    demand, placement = instance.demand, np.zeros((instance.num_sites, instance.num_contents), int)
    published = np.flatnonzero(instance.origin >= 0)
    placement[instance.origin[published], published] = 1
    asked = np.bincount(demand.content, demand.amount, instance.num_contents)
    for content in np.argsort(-asked / instance.size, kind="stable"):
        if asked[content] and instance.origin[content] < 0:
            rows = demand.content == content
            travel = demand.amount[rows] @ instance.distance[demand.client[rows]]
            fits = placement @ instance.size + instance.size[content] <= instance.storage
            placement[np.where(fits, travel, np.inf).argmin(), content] = 1
    return placement
