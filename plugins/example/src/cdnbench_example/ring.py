"""A `traffic` instance whose demand travels round a ring."""

import numpy as np

from cdnbench import Demand, Instance


def ring(rng: np.random.Generator, sites: int, contents: int, periods: int) -> Instance:
    place = np.arange(sites)
    distance = _around(place[:, None] - place, sites)
    crowd = np.arange(periods) * sites / periods
    nearness = np.exp(-(_around(crowd[:, None] - place, sites) ** 2))
    requests = rng.poisson(200 * nearness[:, :, None] / np.arange(1, contents + 1))
    period, client, content = np.nonzero(requests)
    return Instance(
        track="traffic",
        distance=distance,
        site_distance=distance,
        size=np.full(contents, 50),
        request_size=1,
        origin=0,
        duration=np.ones(periods),
        demand=Demand(client, content, requests[period, client, content], period),
        rules={"update_size": 10},
    )


def _around(steps: np.ndarray, sites: int) -> np.ndarray:
    """The shorter way round."""
    return np.minimum(steps % sites, -steps % sites)
