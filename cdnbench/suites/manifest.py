"""Reading and writing a suite's `suite.json`."""

import dataclasses
import json
from pathlib import Path, PureWindowsPath
from typing import Any

from cdnbench.core import files
from cdnbench.core.errors import InputError
from cdnbench.suites.sources import SourceFile
from cdnbench.suites.suite import Member, Suite

MANIFEST = "suite.json"
FORMAT, FORMAT_VERSION = "cdnbench-suite", 1
SETTINGS = ("name", "version", "summary", "time_limit", "memory_limit", "seeds")
_OPTIONAL = ("published", "about")


def read_suite(folder: Path) -> Suite:
    """The suite in a folder. A malformed one raises `InputError`."""
    path = folder / MANIFEST
    try:
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT or data["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: it is no suite of format version {FORMAT_VERSION}")
        suite = Suite(
            name=str(data["name"]),
            version=int(data["version"]),
            summary=str(data.get("summary", "")),
            time_limit=float(data["time_limit"]),
            memory_limit=int(data["memory_limit"]),
            seeds=int(data["seeds"]),
            members=tuple(map(_member, data["instances"])),
            folder=folder,
            sources={entry["name"]: _source(entry) for entry in data.get("sources", ())},
        )
        for member in suite.members:
            if unknown := [name for name in member.files if name not in suite.sources]:
                raise ValueError(f'{member.name} needs "{unknown[0]}", which is not in sources')
        return suite
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path}: {error.args[0]} is missing") from None
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: cannot be read as a suite: {error}") from None


def write_suite(suite: Suite) -> None:
    """Write the manifest in the suite's folder."""
    data = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **{key: getattr(suite, key) for key in SETTINGS},
        "instances": [_entry(member) for member in suite.members],
    }
    if suite.sources:
        data["sources"] = [dataclasses.asdict(source) for source in suite.sources.values()]
    text = json.dumps(data, indent=1, allow_nan=False, ensure_ascii=False)
    files.write_text(suite.folder / MANIFEST, text + "\n")


def _entry(member: Member) -> dict[str, Any]:
    entry = dataclasses.asdict(member)
    return {key: value for key, value in entry.items() if value or key not in _OPTIONAL}


def _member(data: dict[str, Any]) -> Member:
    values: dict[str, Any] = {}
    for key in ("reference", "best", "bound"):
        values[key] = None if data.get(key) is None else float(data[key])
    values |= {key: dict(data[key]) for key in _OPTIONAL if data.get(key)}
    if Path(name := data["name"]).name != name:
        raise ValueError(f'the name "{name}" is a path')
    recipe = (data.get("recipe") or {}) if data.get("sha256") else data["recipe"]
    return Member(name, data["track"], recipe, data.get("sha256"), **values)


def _source(data: dict[str, Any]) -> SourceFile:
    # Windows reads both kinds of slash, so its view of the name is the stricter.
    name = PureWindowsPath(data["name"])
    if name.anchor or ".." in name.parts or not name.parts:
        raise ValueError(f'the source "{data["name"]}" lies outside the data folder')
    terms = (str(data.get(key, "")) for key in ("credit", "license"))
    return SourceFile(data["name"], data["sha256"].lower(), str(data["url"]), *terms)
