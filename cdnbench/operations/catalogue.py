"""What there is, as plain JSON values: the plugins' offerings, and the suites."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from cdnbench import suites, tracks
from cdnbench.core.errors import InputError
from cdnbench.core.fields import Rule
from cdnbench.core.files import PathLike
from cdnbench.plugin import adapters
from cdnbench.plugin.params import check_known, plain
from cdnbench.plugin.registry import KINDS, Registry, load_plugins
from cdnbench.suites.manifest import SETTINGS


def available(kind: str, *, plugins: Iterable[PathLike] = ()) -> list[dict[str, Any]]:
    """List what is installed.

    Args:
        kind: `algorithms`, `generators`, `importers`, `tracks`, `suites`, `metrics` or `papers`.
        plugins: Plugin files to load beside the installed plugins.

    Returns:
        A JSON object for each, with its name, its summary and its parameters.

    Raises:
        InputError: There is no such kind.
    """
    if kind == "suites":
        return [_suite(suite) for suite in suites.shipped().values()]
    if kind not in KINDS:
        raise InputError(f'"{kind}" is no kind; the kinds are {", ".join(KINDS)} and suites')
    registry = load_plugins(plugins)
    found = tracks.known() if kind == "tracks" else registry.all(kind)
    return [_registered(registry, kind, item) for item in found]


def find(kind: str, name: str, plugins: Iterable[PathLike]) -> dict[str, Any]:
    """What `available` says of one `name` of a `kind`, given `plugins`, or of a suite's folder."""
    if kind == "suites":
        return _suite(suites.load_suite(name))
    by_name = {item["name"]: item for item in available(kind, plugins=plugins)}
    check_known(name, by_name, f'{kind[:-1]} "{name}" is unknown')
    return by_name[name]


def _registered(registry: Registry, kind: str, item: Any) -> dict[str, Any]:
    about = {"name": item.name, "kind": kind[:-1], "summary": item.summary}
    if kind == "tracks":
        return about | {"dynamic": item.dynamic, "rules": list(map(_rule, item.rules))}
    about["plugin"] = registry.source(kind, item.name).name
    if kind == "algorithms":
        reach = adapters.reach(item)
        played = [online for name, online in reach.items() if tracks.get_track(name).dynamic]
        online = bool(played) and all(played)
        about |= {"tracks": list(reach), "online": online, "paper": item.paper}
    if hasattr(item, "params"):
        about["params"] = [param.to_json() for param in item.params]
    if kind == "generators":
        about["presets"] = [
            {"name": name, "values": [f"{key}={value}" for key, value in values.items()]}
            for name, values in item.presets.items()
        ]
    return about


def _rule(rule: Rule) -> dict[str, Any]:
    default = "derived" if callable(rule.default) else plain(rule.default)
    return {
        "name": rule.name,
        "shape": list(rule.dims),
        "default": default,
        "required": rule.required,
        "help": rule.help,
    }


def _suite(suite: suites.Suite) -> dict[str, Any]:
    settings = {key: getattr(suite, key) for key in SETTINGS}
    members = [dataclasses.asdict(member) for member in suite.members]
    return {"name": suite.name, "kind": "suite", **settings, "instances": members}
