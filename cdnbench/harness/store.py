"""A folder of results. docs/format.md gives its layout.

Every file is written atomically, and is named by what it holds, so any number of commands may
share a folder without locks. A record is written last: if it is there, its solution is too.
"""

import collections
import dataclasses
import datetime
import hashlib
import json
import re
import shutil
from pathlib import Path
from typing import Any

from cdnbench.core import files
from cdnbench.core.errors import InputError, warn
from cdnbench.core.text import counted
from cdnbench.harness.inputs import CHANGED, file_hash
from cdnbench.harness.job import Outcome, Task
from cdnbench.harness.record import Record

FORMAT, FORMAT_VERSION = "cdnbench-result", 1
_Stored = tuple[dict[str, Any], Record]
_SHA256 = re.compile(r"[0-9a-f]{64}")


class NewerFormat(InputError):
    """Not damaged, and so never to be replaced."""


class Store:
    def __init__(self, folder: files.PathLike) -> None:
        self.folder = Path(folder)
        self._reported: set[Path] = set()

    def instance_path(self, sha256: str) -> Path:
        return self.folder / "instances" / f"{_checked_hash(sha256)}.h5"

    def solution_path(self, sha256: str) -> Path:
        return self.folder / "solutions" / f"{_checked_hash(sha256)}.h5"

    def record_path(self, task: Task) -> Path:
        name = f"{slug(task.job.algorithm.name)}-{task.job.seed}-{task.key[:20]}.json"
        return self.folder / "runs" / task.sha256[:16] / name

    def keep_instance(self, sha256: str, path: Path) -> None:
        """A copy makes the folder whole: its solutions can be rescored and drawn anywhere."""
        copy = self.instance_path(sha256)
        if not (copy.is_file() and copy.stat().st_size == path.stat().st_size):
            with files.atomic(copy) as scratch:
                shutil.copyfile(path, scratch)

    def load(self, task: Task) -> Outcome | None:
        """The task's stored record and inputs. A corrupt one is reported, and counts as missing."""
        path = self.record_path(task)
        if not (found := path.exists() and self._read(path, "it will be run again")):
            return None
        about, record = found
        cached = dataclasses.replace(record, cached=True)
        return Outcome(cached, inputs=about["inputs"], machine=about.get("machine", {}))

    def save(self, task: Task, outcome: Outcome) -> None:
        record, path = outcome.record, self.record_path(task)
        if outcome.solution is not None and record.solution_sha256:
            stored = self.solution_path(record.solution_sha256)
            if file_hash(stored) != record.solution_sha256:
                files.write_bytes(stored, outcome.solution)
        if log := outcome.log + ("" if record.traceback in outcome.log else record.traceback):
            files.write_text(path.with_suffix(".log"), log)
        data = record.to_json()
        stored_form = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "finished": datetime.datetime.now(datetime.UTC).isoformat(),
            "machine": outcome.machine,
            "inputs": outcome.inputs,
            "record": data,
            "record_sha256": _json_hash(data),
        }
        files.write_text(path, json.dumps(stored_form, allow_nan=False, indent=1) + "\n")

    def records(self) -> list[Record]:
        """Of a run that was made with several versions of its code, the latest alone."""
        latest = {record.run: record for record, _ in self.history()}
        return [latest[key] for key in sorted(latest, key=str)]

    def history(self) -> list[tuple[Record, dict[str, Any]]]:
        """Each stored run and the machine that made it, oldest first."""
        found = [
            self._read(path, "it is left out") for path in sorted(self.folder.glob("runs/*/*.json"))
        ]
        ordered = sorted(filter(None, found), key=lambda f: str(f[0].get("finished")))
        return [
            (record, about["machine"] if isinstance(about.get("machine"), dict) else {})
            for about, record in self._of_newest_inputs(ordered)
        ]

    def _of_newest_inputs(self, ordered: list[_Stored]) -> list[_Stored]:
        """Runs with two versions of a file, such as a model's weights, are of two algorithms."""
        newest = {
            (record.label, record.code, name): digest
            for about, record in ordered
            for name, digest in about["inputs"].items()
            if digest != CHANGED
        }
        kept, outdated = [], collections.Counter[str]()
        for about, record in ordered:
            used = about["inputs"].items()
            if all(was in (CHANGED, newest.get((record.label, record.code, n))) for n, was in used):
                kept.append((about, record))
            else:
                outdated[record.label] += 1
        for label, count in outdated.items():
            warn(
                f"{self.folder}: left out {counted(count, 'run')} of {label}, since a later run "
                "read another version of one of its files; evaluate them again with --rerun"
            )
        return kept

    def _read(self, path: Path, consequence: str) -> _Stored | None:
        try:
            about = _stored_form(path)
            record = Record.from_json(about["record"])
            digest = record.solution_sha256
            if digest and file_hash(self.solution_path(digest)) != digest:
                raise InputError(f"its solution, {digest:.12}…, is missing or damaged")
        except NewerFormat:
            raise
        except (OSError, ValueError, RecursionError) as error:
            if path not in self._reported:
                self._reported.add(path)
                cause = error if isinstance(error, InputError) else "it cannot be read as JSON"
                warn(f"{path} is corrupt: {cause}; {consequence}")
            return None
        return about, record


def slug(name: str) -> str:
    """A name as part of a file's name, on any system."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:60] or "unnamed"


def _stored_form(path: Path) -> dict[str, Any]:
    about = json.loads(path.read_bytes())
    if not isinstance(about, dict) or about.get("format") != FORMAT:
        raise InputError("it is not a result")
    if isinstance(version := about.get("format_version"), int) and version > FORMAT_VERSION:
        raise NewerFormat(f"{path}: format_version {version} is newer than this cdnbench; upgrade")
    if about.get("record_sha256") != _json_hash(about.get("record")):
        raise InputError("its record does not match its checksum")
    inputs = about.setdefault("inputs", {})
    if not (isinstance(inputs, dict) and all(isinstance(one, str) for one in inputs.values())):
        raise InputError("its inputs are not a table of hashes")
    return about


def _checked_hash(text: str) -> str:
    if not _SHA256.fullmatch(text):
        raise InputError(f"{text!r:.70} is not a SHA-256")
    return text


def _json_hash(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
