"""The Dask engine. A Dask worker hands each run to a worker process, as a local job does."""

import atexit
import functools
import logging
import os
import secrets
import shutil
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cdnbench import __version__
from cdnbench.core import files
from cdnbench.core.errors import InputError, warn
from cdnbench.harness.job import Outcome, Task
from cdnbench.harness.local import Worker
from cdnbench.plugin import code
from cdnbench.plugin.registry import KINDS, Registry, Selection, Source, load_plugins

_SECONDS_TO_CONNECT = 15


@dataclass(frozen=True)
class Environment:
    """What a Dask worker must match, and the plugin files, with their helpers, that it lacks."""

    versions: Mapping[str, str]
    files: Mapping[str, bytes]
    plugins: Sequence[str]


def run(
    address: str,
    registry: Registry,
    tasks: Sequence[Task],
    paths: Mapping[str, Path],
    stored: Callable[[Task], Outcome | None],
) -> Iterator[tuple[Task, Outcome]]:
    """Each task's outcome: the `stored` one, if its inputs are unchanged on the worker.

    Dask moves each instance to a worker once, and reruns the tasks of a worker that dies.
    """
    environment = _environment(
        registry, {t.job.algorithm.name for t in tasks if not t.job.algorithm.pickled}
    )
    with _connect(address) as client, warnings.catch_warnings():
        from distributed import KilledWorker, as_completed

        warnings.filterwarnings("ignore", "Sending large graph")
        _vet_workers(client)
        submit = functools.partial(client.submit, pure=False)
        # As tasks and not as scattered data, so that the scheduler can send them again.
        packed, command = submit(_itself, environment), secrets.token_hex()
        data = {key: submit(_itself, paths[key].read_bytes()) for key in {t.sha256 for t in tasks}}
        running = {
            submit(_run, command, packed, data[task.sha256], task, stored(task)): task
            for task in tasks
        }
        for future in as_completed(running, loop=client.loop):
            task = running.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = task.ended("error", "every Dask worker that tried it died")
            except InputError:
                raise
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise InputError(f"{address}: the cluster failed ({cause})") from None
            yield task, outcome


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask: install the extra, as in pip install ".[dask]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error})") from None


def _vet_workers(client: Any) -> None:
    names = {
        address: about.get("name", address)
        for address, about in client.scheduler_info(n_workers=-1)["workers"].items()
    }
    if not names:
        warn("the scheduler has no workers yet; the runs wait for them")
    # A module of the standard library alone is asked first, as cdnbench may not be there at all.
    import importlib.metadata

    found = client.run(importlib.metadata.version, "cdnbench", on_error="return")
    wanted = importlib.metadata.version("cdnbench")
    for address, version in found.items():
        if version != wanted:
            has = version if isinstance(version, str) else "none"
            raise _refusal(names.get(address, address), "cdnbench", has, wanted)


def _environment(registry: Registry, algorithms: set[str]) -> Environment:
    sent: dict[str, bytes] = {}
    plugins = []
    for index, path in enumerate(registry.files):
        found = code.files_of(Source(path.name, "", path))
        for name in algorithms:
            if registry.source("algorithms", name).path == path:
                found |= _declared_beside(path.parent, registry.get("algorithms", name).files)
        sent |= {f"{index}/{name}": file.read_bytes() for name, file in found.items()}
        plugins.append(f"{index}/{path.name}")
    needed = {registry.source("algorithms", name).distribution for name in algorithms}
    needed |= {
        registry.source("tracks", track.name).distribution for track in registry.all("tracks")
    }
    versions = {name: text for name, text in _versions(registry).items() if name in needed}
    return Environment({"cdnbench's core": _core_version()} | versions, sent, plugins)


def _declared_beside(home: Path, declared: Sequence[files.PathLike]) -> dict[str, Path]:
    """The declared files that are in a plugin's folder. Any other must be on the workers."""
    places = [Path(os.path.normpath(home / name)) for name in declared]
    return {
        file.relative_to(home).as_posix(): file
        for place in places
        for file in (place, *place.rglob("*"))
        if file.is_file() and file.is_relative_to(home)
    }


def _versions(registry: Registry) -> dict[str, str]:
    """The version of each distribution of plugins, with a hash of its code."""
    sources = [
        registry.source(kind, item.name) for kind in KINDS[:2] for item in registry.all(kind)
    ]
    packages = {(s.distribution, s.package): s for s in sources if s.distribution}
    versions: dict[str, str] = {}
    for _, source in sorted(packages.items()):
        name = str(source.distribution)
        versions[name] = f"{versions.get(name, source.version)}+{code.digest(source)[:8]}"
    return versions


def _core_version() -> str:
    return f"{__version__}+{code.core_digest()[:8]}"


def _refusal(worker: str, package: str, has: str, wanted: str) -> InputError:
    return InputError(
        f"Dask worker {worker} is refused: its version of {package} is {has}, and this command's "
        f"is {wanted}. Install the same on both, and restart the worker"
    )


def _itself(value: Any) -> Any:
    return value


# What follows runs on a Dask worker.


class _Slot(threading.local):
    """Each of a Dask worker's threads has a worker process, and a folder for what it was sent."""

    command = ""
    worker: Worker | None = None
    folder: Path | None = None

    def prepare(self, command: str, environment: Environment) -> tuple[Worker, Path]:
        """Each command gets a new process, since a plugin may read files as it is loaded."""
        from distributed import get_worker

        if self.folder is None:
            self.folder = Path(tempfile.mkdtemp(dir=get_worker().local_directory)).resolve()
            atexit.register(shutil.rmtree, self.folder, ignore_errors=True)
        if self.worker is None or not self.worker.alive or self.command != command:
            here = {"cdnbench's core": _core_version()} | _versions(load_plugins(quiet=True))
            for package, version in environment.versions.items():
                if here.get(package) != version:
                    raise _refusal(get_worker().name, package, here.get(package, "none"), version)
            if self.worker is not None:
                self.worker.close()
            shutil.rmtree(sent := self.folder / "plugins", ignore_errors=True)
            for name, text in environment.files.items():
                files.write_bytes(sent / name, text)
            self.worker = Worker(Selection(tuple(sent / name for name in environment.plugins)))
            self.command = command
        return self.worker, self.folder


_slot = _Slot()


def _run(
    command: str, environment: Environment, instance: bytes, task: Task, stored: Outcome | None
) -> Outcome:
    worker, folder = _slot.prepare(command, environment)
    if stored is not None and worker.finds_unchanged(task, stored.inputs):
        return stored
    path = folder / f"{task.sha256}-{len(instance)}.h5"
    if not path.exists():
        files.write_bytes(path, instance)
    return worker.run(path, task)
