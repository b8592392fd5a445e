"""Planning with `auto` on the `latency` track."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cdnbench.advice.forecast import Counts, Shrinkage
from cdnbench.advice.plan import NO_PLAN, Plan
from cdnbench.core.errors import InputError, warn
from cdnbench.core.fields import Floats
from cdnbench.core.files import PathLike
from cdnbench.core.instance import Demand, Instance
from cdnbench.harness.solving import solve

# A run ends by its iterations, so that the same requests give the same plan on any machine.
_ITERATIONS, _TRIAL_ITERATIONS = 40, 8
# Only a guard. It leaves room for the first run after an install, which compiles.
_SECONDS = 180
# A group with less than this share of a bundle's demand would cost time and change nothing.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class Planner:
    """Considers only the `top` most requested contents, if that is given."""

    top: int | None = None
    plugins: Iterable[PathLike] = ()

    def plan(self, counts: Counts, room: Floats, shrinkage: Shrinkage, trial: bool = False) -> Plan:
        """The copies for so much room. A `trial`, which only compares settings, is quicker."""
        workload, forecast = counts.workload, counts.forecast(room, shrinkage, self.top)
        if forecast is None:
            return NO_PLAN
        content, bundle, demand = forecast.content, forecast.bundle, forecast.demand
        size = np.bincount(bundle, workload.size[content])
        origin = np.zeros(len(size), np.int64)
        origin[bundle] = workload.origin[content]
        rows = np.nonzero(demand > _LEAST_SHARE * demand.sum(axis=0))
        instance = Instance(
            track="latency",
            distance=counts.distance,
            size=size,
            origin=origin,
            storage=room + np.bincount(origin, size, len(room)),
            demand=Demand(rows[0], rows[1], demand[rows]),
        )
        params = {"iterations": _TRIAL_ITERATIONS if trial else _ITERATIONS}
        record = solve(
            instance, "auto", params, time_limit=_SECONDS, plugins=self.plugins, in_process=True
        )
        if record.status != "ok" or record.solution is None:
            raise InputError(f"the planner found no plan: {record.message or record.status}")
        if (record.seconds or 0) >= _SECONDS:
            warn(f"a plan was cut short after {_SECONDS} s, so another run may differ")
        held = record.solution.replicas
        ones = np.ones(len(held.site), bool)
        holders = sparse.csr_array((ones, (held.content, held.site)), (len(size), len(room)))
        member, site = holders[bundle].nonzero()
        return Plan.of(site, content[member], workload.origin)
