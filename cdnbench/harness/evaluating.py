"""Every algorithm on every instance."""

import dataclasses
import tempfile
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from cdnbench import suites
from cdnbench.core import files
from cdnbench.core.errors import InputError, warn
from cdnbench.harness import cluster, planning
from cdnbench.harness.inputs import Hasher, Inputs
from cdnbench.harness.job import Limits, Outcome, Task
from cdnbench.harness.local import LocalEngine, cores
from cdnbench.harness.portable import lookup, portable
from cdnbench.harness.record import Record, cross_checked
from cdnbench.harness.store import Store
from cdnbench.harness.targets import Located, Target, locate
from cdnbench.plugin.registry import Registry, load_plugins
from cdnbench.plugin.specs import Algorithm
from cdnbench.tracks import get_track

Progress = Callable[[int, int, Record | None], None]
# Any other status may be an accident of the machine, so a rerun tries again.
_FINAL = ("ok", "infeasible", "skipped")


def evaluate(
    targets: Target | Iterable[Target] = "quick",
    algorithms: str | Algorithm | Iterable[str | Algorithm] = (),
    params: Mapping[str, Any] | None = None,
    *,
    tracks: str | Iterable[str] = (),
    seeds: int | None = None,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    jobs: int | None = None,
    out: files.PathLike = "results",
    plugins: Iterable[files.PathLike] = (),
    scheduler: str | None = None,
    progress: Progress | None = None,
    rerun: bool = False,
) -> list[Record]:
    """Run algorithms on instances, and store the results.

    Only what is missing from `out`, is out of date or has failed is run.

    Args:
        targets: Suites by name or folder, instance files, folders of them, or instances.
        algorithms: Names or `Algorithm` objects; by default, all that are registered.
        params: Values for their parameters, by `name` or `algorithm.name`. A list makes a grid.
        tracks: Only the instances of these tracks; by default, of all.
        seeds: How many seeds, from 0 on; by default the suite's number, or 1.
        time_limit: Seconds a run; by default the suite's, or 10.
        memory_limit: Bytes a run, or text such as "2GB"; by default the suite's, or 4 GB.
        jobs: How many runs at once; by default, one a core.
        out: The folder of results.
        plugins: Plugin files to load besides the installed plugins.
        scheduler: The address of a Dask scheduler, on whose workers to run.
        progress: Called as `progress(done, total, record)` at the start, and as each run ends.
        rerun: Also run what is stored already.

    Returns:
        A record for each instance, algorithm, set of parameters and seed.

    Raises:
        InputError: If an argument cannot be used, or `out` cannot be written.
    """
    for name, count in {"seeds": seeds, "jobs": jobs}.items():
        if count is not None and count < 1:
            raise InputError(f"{name} is {count}, but must be at least 1")
    registry = load_plugins(plugins)
    named = [lookup(registry, one) for one in _listed(algorithms)]
    chosen = [one for at, one in enumerate(named) if one not in named[:at]]
    chosen = chosen or registry.all("algorithms")
    grids = planning.grids(chosen, params or {})
    only = [get_track(track).name for track in _listed(tracks)]
    portables = portable(registry, chosen)
    with tempfile.TemporaryDirectory(prefix="cdnbench-") as scratch:
        instances = locate(_listed(targets) or ["quick"], only, Path(scratch))
        planned: list[tuple[Task, str | None]] = []
        for instance in instances:
            count, limits = _defaults(instance.suite, seeds, time_limit, memory_limit)
            for one, sent in zip(chosen, portables, strict=True):
                planned += planning.tasks_for(instance, one, grids[one.name], count, limits, sent)
        aliases, local = planning.aliased(planned, chosen), None if scheduler else registry
        results = _Results(Store(out), planned, aliases, progress, rerun, local)
        paths = {instance.sha256: instance.path for instance in instances}
        waiting = results.open(instances)
        if waiting and scheduler is None:
            with LocalEngine(registry.selection(grids), jobs or cores()) as engine:
                engine.run(waiting, paths, results.wanted, results.finished)
        elif waiting and scheduler is not None:
            for task, outcome in cluster.run(scheduler, registry, waiting, paths, results.stored):
                results.finished(task, outcome)
    known = {one.sha256: one.best for one in instances if one.best is not None}
    return cross_checked(results.records(), suites.best_known() | known)


@dataclasses.dataclass
class _Results:
    """Which tasks have a record. The engine's threads share it."""

    _store: Store
    _planned: Sequence[tuple[Task, str | None]]
    #: By a task's key, the task that is the same run under another name.
    _aliases: Mapping[str, Task]
    _progress: Progress | None
    _rerun: bool
    #: None on a cluster, where a run's inputs are the files of a worker, which is asked.
    _registry: Registry | None

    def __post_init__(self) -> None:
        self._hasher = Hasher()
        # One instance under two names is run once.
        self._distinct = {task.key: (task, skip) for task, skip in reversed(self._planned)}
        self._done: dict[str, Record] = {}
        self._warned: set[str] = set()
        self._lock = threading.Lock()

    def open(self, instances: Sequence[Located]) -> list[Task]:
        """Enter what is stored or skipped, and return the tasks that must be run."""
        files.make_folder(self._store.folder)
        for instance in instances:
            self._store.keep_instance(instance.sha256, instance.path)
        if self._progress:
            self._progress(0, len(self._distinct), None)
        waiting, served = [], {alias.key for alias in self._aliases.values()}
        for key in dict.fromkeys(task.key for task, _ in self._planned):
            task, skip = self._distinct[key]
            if key not in served and self.wanted(task):
                if skip is None:
                    waiting.append(task)
                else:
                    self.finished(task, task.ended("skipped", skip))
        return waiting

    def stored(self, task: Task) -> Outcome | None:
        """The task's result from earlier, which stands unless its inputs have changed."""
        found = None if self._rerun else self._store.load(task)
        if found is None or found.record.status not in _FINAL or found.record.crashed:
            return None
        return found

    def wanted(self, task: Task) -> bool:
        """Asked again just before a run, since another command may have made it meanwhile."""
        stored = self.stored(task)
        if stored is None or not self._is_current(task, stored.inputs):
            return True
        self.finished(task, stored)
        return False

    def finished(self, task: Task, outcome: Outcome) -> None:
        record = dataclasses.replace(outcome.record, instance=task.name)
        if not record.cached:
            self._store.save(task, dataclasses.replace(outcome, record=record))
        for message in set(outcome.warnings) - self._warned:
            self._warned.add(message)
            warn(message)
        with self._lock:
            self._done[task.key] = record
            if self._progress:
                self._progress(len(self._done), len(self._distinct), record)
        if (alias := self._aliases.get(task.key)) and (not record.cached or self.wanted(alias)):
            own = alias.job.record(alias.name, alias.track, alias.sha256, status=record.status)
            copy = dataclasses.replace(
                record, algorithm=own.algorithm, params=own.params, cached=False
            )
            self.finished(alias, dataclasses.replace(outcome, record=copy))

    def records(self) -> list[Record]:
        names = dict.fromkeys((task.key, task.name) for task, _ in self._planned)
        return [dataclasses.replace(self._done[key], instance=name) for key, name in names]

    def _is_current(self, task: Task, inputs: Inputs) -> bool:
        if self._registry is None:
            return not inputs
        return self._hasher.unchanged(inputs, task.job.algorithm.home(self._registry))


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _defaults(
    suite: suites.Suite | None, seeds: int | None, seconds: float | None, memory: int | str | None
) -> tuple[int, Limits]:
    if suite is not None:
        seeds = seeds or suite.seeds
        seconds = suite.time_limit if seconds is None else seconds
        memory = suite.memory_limit if memory is None else memory
    return seeds or 1, Limits.of(seconds, memory)
