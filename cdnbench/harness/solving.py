"""One run of one algorithm."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cdnbench import suites
from cdnbench.core.errors import warn
from cdnbench.core.files import PathLike
from cdnbench.core.instance import Instance
from cdnbench.harness.in_process import run_here
from cdnbench.harness.job import Job, Limits, Outcome, Task
from cdnbench.harness.local import LocalEngine
from cdnbench.harness.planning import applicability
from cdnbench.harness.portable import lookup, portable
from cdnbench.harness.record import Record, cross_checked
from cdnbench.plugin.clock import Clock
from cdnbench.plugin.making import checked_seed
from cdnbench.plugin.registry import load_plugins
from cdnbench.plugin.specs import Algorithm
from cdnbench.suites import as_instance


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
    log: Callable[[str], object] | None = None,
    threads: int = 1,
) -> Record:
    """Run one algorithm on one instance. Nothing is stored.

    Args:
        instance: An instance, its file, or the name of an instance of a suite.
        algorithm: A registered algorithm's name, or any `Algorithm`.
        params: Values for the algorithm's parameters, by name.
        seed: The seed of `run.rng`.
        time_limit: Seconds on the algorithm's clock; 10 by default.
        memory_limit: Bytes, or text such as "2GB"; 4 GB by default.
        plugins: Plugin files to load besides the installed plugins.
        in_process: Run right here, for a debugger: no limit is enforced, and the algorithm's
            exceptions are raised.
        log: Called with whatever the algorithm printed.
        threads: How many cores the algorithm may use, which it reads as `run.threads`.

    Returns:
        The run's record, with the best solution as `solution`.

    Raises:
        InputError: If the instance, the algorithm, a parameter or a limit cannot be used.
    """
    registry, limits = load_plugins(plugins), Limits.of(time_limit, memory_limit, threads)
    algorithm = lookup(registry, algorithm)
    sent = None if in_process else portable(registry, [algorithm])[0]
    job = Job.of(algorithm, params or {}, checked_seed(seed), limits, sent)
    instance = as_instance(instance)
    if in_process:
        return run_here(registry, algorithm, instance, job, Clock())
    with LocalEngine(registry.selection([algorithm.name]), 1, limits.threads) as engine:
        return run_on(engine, algorithm, instance, job, log)


def run_on(
    engine: LocalEngine,
    algorithm: Algorithm,
    instance: Instance,
    job: Job,
    log: Callable[[str], object] | None = None,
) -> Record:
    """One isolated run, on an engine that may serve others too."""
    online, skip = applicability(algorithm, instance.track)
    task = Task(job, instance.name, instance.track, instance.sha256, online)
    if skip is not None:
        return task.ended("skipped", skip).record
    ended: list[Outcome] = []
    engine.run([task], {task.sha256: instance}, lambda _: True, lambda _, one: ended.append(one))
    (outcome,) = ended
    for message in outcome.warnings:
        warn(message)
    if log and outcome.log:
        log(outcome.log)
    return cross_checked([outcome.record], suites.best_known())[0]
