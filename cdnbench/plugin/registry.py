"""Finding plugins. One that fails is reported by name, and the others still work."""

import contextlib
import functools
import glob
import hashlib
import importlib.metadata
import sys
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from cdnbench.core import track_table
from cdnbench.core.errors import InputError, warn
from cdnbench.core.files import PathLike
from cdnbench.plugin import specs
from cdnbench.plugin.params import suggestion

KINDS = ("tracks", "algorithms", "generators", "importers", "metrics", "papers")


@dataclass(frozen=True)
class Source:
    """Where a plugin came from: an installed distribution, or else a file."""

    name: str
    module: str
    path: Path | None
    distribution: str | None = None
    version: str | None = None

    @property
    def package(self) -> str:
        return self.module.partition(".")[0]


@dataclass(frozen=True)
class Selection:
    """What another process is to load: plugin files, and some entry points, or else all."""

    files: tuple[Path, ...]
    entry_points: frozenset[str] | None = None

    def load(self) -> "Registry":
        # A file that was edited since, as in a notebook, is loaded afresh.
        return _registry(self, tuple(path.read_bytes() for path in self.files))


class Registry:
    """All that the installed plugins and some plugin files register, by kind and name."""

    def __init__(self, selection: Selection) -> None:
        self.files, wanted = selection.files, selection.entry_points
        self.problems: list[str] = []
        self._found: dict[str, dict[str, tuple[Any, Source]]] = {kind: {} for kind in KINDS}
        # The project's own come first, so that no other plugin can take one of their names.
        points = importlib.metadata.entry_points(group="cdnbench")
        about = functools.cache(lambda dist: (dist.name, dist.version) if dist else (None, None))
        for point in sorted(points, key=lambda p: (about(p.dist)[0] != "cdnbench", p.name)):
            if wanted is None or point.name in wanted:
                self._add(point.name, point.load, point.module, *about(point.dist))
        for path in self.files:
            self._add(path.name, functools.partial(_import_file, path), _module_name(path))

    def all(self, kind: str) -> list[Any]:
        return [item for item, _ in self._found[kind].values()]

    def get(self, kind: str, name: str) -> Any:
        return self._entry(kind, name)[0]

    def source(self, kind: str, name: str) -> Source:
        return self._entry(kind, name)[1]

    def selection(self, algorithms: Iterable[str]) -> Selection:
        """Only what it takes to run these algorithms and to score them, which loads faster."""
        needed = [*self._found["tracks"].values(), *self._found["metrics"].values()]
        needed += filter(None, map(self._found["algorithms"].get, algorithms))
        return Selection(self.files, frozenset(source.name for _, source in needed))

    def _entry(self, kind: str, name: str) -> tuple[Any, Source]:
        if name not in self._found[kind]:
            hint = suggestion(name, self._found[kind])
            failed = "; a plugin did not load, and may hold it" if self.problems else ""
            raise InputError(f'{kind[:-1]} "{name}" is unknown ({hint}){failed}')
        return self._found[kind][name]

    def _add(self, name: str, load: Callable[[], Any], module: str, *about: str | None) -> None:
        try:
            with contextlib.redirect_stdout(sys.stderr):
                offered = _offered(name, load())
        except (Exception, SystemExit) as error:
            self.problems.append(f"plugin {name} failed to load: {_cause(error)}")
            return
        file = getattr(sys.modules.get(module), "__file__", None)
        source = Source(name, module, Path(file) if file else None, *about)
        if not offered and source.distribution is None:
            self.problems.append(f"plugin {name} registers nothing (is @hookimpl missing?)")
        for kind, item in offered:
            taken = self._found[kind].get(item.name)
            if taken or (
                kind == "tracks" and item.name in (*track_table.BUILT_IN, "static", "dynamic")
            ):
                owner = f"plugin {taken[1].name}" if taken else "cdnbench"
                self.problems.append(
                    f'plugin {name}: the {kind[:-1]} "{item.name}" is left out, '
                    f"since {owner} has that name already"
                )
                continue
            self._found[kind][item.name] = (item, source)
            if kind == "tracks":
                track_table.add(item)


def load_plugins(files: Iterable[PathLike] = (), *, quiet: bool = False) -> Registry:
    """The installed plugins and those in `files`. Problems are warned of once a process."""
    paths = tuple(dict.fromkeys(Path(file).resolve() for file in files))
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path}: no such plugin file")
    registry = Selection(paths).load()
    for problem in registry.problems:
        if problem not in _warned and not quiet:
            _warned.add(problem)
            warn(problem)
    return registry


def load_track(name: str) -> None:
    """Only a plugin's own hook tells which tracks it has, so all are loaded."""
    load_plugins()


_warned: set[str] = set()


@functools.cache
def _registry(selection: Selection, texts: tuple[bytes, ...]) -> Registry:
    return Registry(selection)


def _offered(name: str, plugin: Any) -> list[tuple[str, Any]]:
    manager = pluggy.PluginManager("cdnbench")
    manager.add_hookspecs(specs.Hooks)
    manager.register(plugin, name)
    manager.check_pending()
    offered = []
    for kind in KINDS:
        for items in getattr(manager.hook, f"cdnbench_{kind}")():
            wanted = _class_of(kind)
            for item in [items] if isinstance(items, wanted) else items:
                if not isinstance(item, wanted):
                    place = f"where {wanted.__name__} objects belong"
                    raise TypeError(f"cdnbench_{kind} gave {item!r:.60} {place}")
                label = getattr(item, "name", None)
                if not (isinstance(label, str) and label.strip() and label.isprintable()):
                    raise TypeError(f"cdnbench_{kind} gave the name {label!r:.60}, not plain text")
                offered.append((kind, item))
    return offered


def _class_of(kind: str) -> type:
    if kind == "tracks":
        from cdnbench.tracks.base import Track

        return Track
    found: type = getattr(specs, kind[:-1].capitalize())
    return found


def _module_name(path: Path) -> str:
    # Not the bare stem: a plugin called random.py must not replace the standard library's.
    return f"cdnbench_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"


def _import_file(path: Path) -> ModuleType:
    """Run the file's text, never a .pyc, which can be stale within a second of an edit."""
    module = ModuleType(_module_name(path))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    # What numba has cached names its module, and that name changes when the folder moves.
    for cached in path.parent.glob(f"__pycache__/{glob.escape(path.stem)}.*.nbc"):
        with contextlib.suppress(OSError):
            if module.__name__.encode() not in cached.read_bytes():
                cached.unlink()
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _cause(error: BaseException) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
    place = f" ({Path(frames[-1].filename).name} line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
