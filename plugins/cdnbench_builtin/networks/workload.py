"""A static instance on a given network: its sites, clients, catalogue and synthetic demand."""

from dataclasses import dataclass

import numpy as np

from cdnbench import InputError, Instance
from cdnbench.toolkit import Ints
from cdnbench_builtin.networks import Network, check_count
from cdnbench_builtin.networks.demand import Audience, regional_demand
from cdnbench_builtin.networks.limits import TRACK_LIMITS, site_storage
from cdnbench_builtin.networks.options import option

_MEDIAN_SIZE = 100
_USUAL_PLACES = 2000
_USUAL_ROWS = 1_000_000
_MAX_CELLS = 4_000_000_000


@dataclass(frozen=True)
class Workload:
    """What to put on a network."""

    track: str = option("The track.", "latency", choices=tuple(TRACK_LIMITS))
    sites: int | None = option("Sites; if unset, one a node, up to 2,000.", minimum=1)
    clients: int | None = option("Clients; if unset, one a node, up to 2,000.", minimum=1)
    contents: int = option("Contents.", 100, minimum=1, maximum=5e7)
    rows: int | None = option(
        "Demand rows; if unset, one for each client and content, up to a million.",
        minimum=1,
        maximum=2e8,
    )
    zipf: float = option("The exponent of popularity.", 0.8, minimum=0, maximum=10)
    taste: float = option("How far regions' tastes differ; 0 for alike.", 1.0, minimum=0, maximum=5)
    regions: int = option("Regions, each with a taste of its own.", 5, minimum=1)
    size_spread: float = option("How far sizes differ; 0 for equal.", 1.0, minimum=0, maximum=4)
    storage: float | None = option(
        "The share of the catalogue that a site holds; if unset, 0.1 to 0.5.", minimum=0, maximum=1
    )
    origins: int = option("How many of the sites publish the contents.", 0, minimum=0)
    max_replicas: int | None = option("The most replicas of a content.", minimum=1)
    utilisation: float = option(
        "A site's planned load over its capacity, on queueing and provisioning.",
        0.6,
        minimum=0.01,
        maximum=0.99,
    )

    def on(self, network: Network, rng: np.random.Generator) -> Instance:
        everywhere = min(network.num_nodes, _USUAL_PLACES)
        sites, clients = self.sites or everywhere, self.clients or everywhere
        self._check(sites)
        layout = network.layout(rng, sites, clients)
        size = np.ceil(_MEDIAN_SIZE * rng.lognormal(0, self.size_spread, self.contents))
        origin = self._origin(rng, sites)
        audience = Audience(self.zipf, self.taste, self.regions)
        rows = self.rows or _USUAL_ROWS
        instance = Instance(
            track="latency",
            size=size,
            origin=origin,
            storage=site_storage(size, origin, sites, self.storage),
            demand=regional_demand(rng, layout["distance"], self.contents, rows, audience),
            rules={"max_replicas": self.max_replicas or np.inf},
            source=network.source,
            **layout,
        )
        limits = TRACK_LIMITS[self.track](rng, instance, self.utilisation)
        return instance.replace(track=self.track, **limits)

    def _check(self, sites: int) -> None:
        if self.origins > sites:
            raise InputError(f"origins is {self.origins}, but there are only {sites} sites")
        if self.max_replicas and self.track != "latency":
            raise InputError(f"max_replicas is a rule of latency, and not of {self.track}")
        check_count(_MAX_CELLS, "cells of a placement", sites=sites, contents=self.contents)

    def _origin(self, rng: np.random.Generator, sites: int) -> Ints:
        if not self.origins:
            return np.full(self.contents, -1)
        return rng.choice(rng.permutation(sites)[: self.origins], self.contents)
