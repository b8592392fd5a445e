"""One run of one algorithm."""

from collections.abc import Iterable, Mapping
from typing import Any

from cdnbench.files import PathLike
from cdnbench.harness.in_process import run_here
from cdnbench.harness.job import Job, Limits
from cdnbench.harness.record import Record
from cdnbench.instance import Instance
from cdnbench.plugin.clock import Clock
from cdnbench.plugin.making import checked_seed
from cdnbench.plugin.measuring import as_instance
from cdnbench.plugin.registry import load_plugins
from cdnbench.plugin.specs import Algorithm


def solve(
    instance: Instance | PathLike,
    algorithm: str | Algorithm = "auto",
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    plugins: Iterable[PathLike] = (),
    in_process: bool = False,
) -> Record:
    """Run one algorithm, and return its record, with the best solution as `solution`."""
    registry = load_plugins(plugins)
    chosen = (
        algorithm if isinstance(algorithm, Algorithm) else registry.get("algorithms", algorithm)
    )
    job = Job.of(chosen, params or {}, checked_seed(seed), Limits.of(time_limit, memory_limit), "")
    return run_here(registry, chosen, as_instance(instance), job, Clock())
