"""Rescoring submissions. Only JSON and HDF5 numbers are read: none of their code is run."""

import collections
import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cdnbench.core.errors import InputError
from cdnbench.core.files import PathLike
from cdnbench.core.instance import Instance
from cdnbench.core.score import Score
from cdnbench.core.text import counted, quoted
from cdnbench.harness.record import Record, exceeds, false_bound
from cdnbench.harness.store import file_hash
from cdnbench.io.hdf5 import read_instance, read_solution
from cdnbench.leaderboard.flags import allowed_seconds
from cdnbench.leaderboard.submission import (
    MANIFEST,
    SOLUTIONS,
    Submission,
    find_submissions,
    read_submission,
)
from cdnbench.plugin.measuring import with_extra_metrics
from cdnbench.plugin.registry import Registry, load_plugins
from cdnbench.suites import Member, Suite
from cdnbench.suites.sources import SourceError
from cdnbench.tracks import refereeing

# Sums differ in their last digits between processors.
_TOLERANCE = 1e-9


@dataclass
class Verdict:
    """What `verify` found of one submission.

    Attributes:
        folder: Where it is.
        algorithm: Its label.
        runs: How many it has.
        rescored: How many solutions the referee scored again.
        problems: What is wrong with it.
        unchecked: The instances whose solutions were not rescored, since their data is not here.
    """

    folder: Path
    algorithm: str = ""
    runs: int = 0
    rescored: int = 0
    problems: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    @property
    def verified(self) -> bool:
        """Whether all of it was checked, and nothing is wrong."""
        return not (self.problems or self.unchecked)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"folder": str(self.folder), "verified": self.verified}


#: A solution that awaits the referee.
_Claim = tuple[Verdict, Submission, Record, Suite, Member]


def verify(
    folder: PathLike,
    *,
    suites: Iterable[PathLike] = (),
    plugins: Iterable[PathLike] = (),
    require_all: bool = False,
) -> list[Verdict]:
    """Check every submission under a folder. Nothing is downloaded.

    Args:
        folder: A submission, or a folder that holds some at any depth.
        suites: The folders of suites that do not ship.
        plugins: Plugin files, for their tracks and metrics.
        require_all: Whether it is a problem that an instance's data is not here.

    Returns:
        A verdict on each submission.

    Raises:
        InputError: There is no submission, or a suite's source file has another hash.
    """
    if not (found := find_submissions(folder)):
        raise InputError(f"{folder}: it holds no submission (a folder with a {MANIFEST})")
    referee, others = _Referee(load_plugins(plugins)), list(suites)
    checked: list[tuple[Verdict, Submission | None]] = []
    claims: list[_Claim] = []
    for place in found:
        verdict, submission = Verdict(place), None
        with _noted(verdict):
            submission = read_submission(place)
            claims += _check(submission, submission.find_suite(others), referee, verdict)
        if require_all and submission and verdict.unchecked:
            verdict.problems.append(
                f"{counted(len(verdict.unchecked), 'instance')} cannot be checked without data "
                f"(run cdnbench suite fetch {submission.suite})"
            )
        checked.append((verdict, submission))
    # Instance by instance, since a suite's instances may not fit in memory together.
    for verdict, submission, record, suite, member in sorted(claims, key=_instance_of):
        with _noted(verdict, record):
            _rescore(submission, record, referee.instance(suite, member), referee)
            verdict.rescored += 1
    # Only now is the best solution of each instance known.
    for verdict, submission in checked:
        for record in submission.records if submission else ():
            least = referee.best.get(record.instance_sha256, math.inf)
            if record.bound is not None and exceeds(record.bound, least):
                verdict.problems.append(f"{_run(record)}: {false_bound(record.bound, least)}")
    return [verdict for verdict, _ in checked]


class _Referee:
    """Holds one instance at a time, and keeps the best objective that it has seen for each."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._instances: dict[Path, Instance] = {}
        self._scores: dict[tuple[str, str], Score] = {}
        self.best: dict[str, float] = {}
        self.metrics = {metric.name for metric in registry.all("metrics")}

    def instance(self, suite: Suite, member: Member) -> Instance:
        path = suite.path(member)
        if path not in self._instances:
            self._instances.clear()
            self._instances[path] = read_instance(path)
        if (instance := self._instances[path]).sha256 != member.sha256:
            raise InputError(f"{path} has changed: its hash is not the one in the suite")
        return instance

    def score(self, instance: Instance, path: Path, digest: str) -> Score:
        if (key := (instance.sha256, digest)) not in self._scores:
            score = refereeing.score(instance, read_solution(path, instance))
            extra = with_extra_metrics(self._registry, instance, score).extra_metrics
            # Without its arrays, which would add up over a thousand runs.
            figures = (score.objective, score.metrics, score.violations)
            self._scores[key] = Score(*figures, extra_metrics=extra)
            self.note(instance.sha256, score.objective)
        return self._scores[key]

    def note(self, sha256: str, objective: float | None) -> None:
        if objective is not None:
            self.best[sha256] = min(objective, self.best.get(sha256, math.inf))


def _check(
    submission: Submission, suite: Suite, referee: _Referee, verdict: Verdict
) -> Iterator[_Claim]:
    records, members = submission.records, {member.name: member for member in suite.members}
    verdict.runs, verdict.algorithm = len(records), records[0].label if records else ""
    verdict.problems += _wrong_runs(submission, suite)
    for record in records:
        if member := members.get(record.instance):
            referee.note(str(member.sha256), member.best)
            with _noted(verdict, record):
                _check_record(submission, record, member)
                if record.status != "ok":
                    continue
                if not suite.missing(member):
                    yield verdict, submission, record, suite, member
                elif member.name not in verdict.unchecked:
                    verdict.unchecked.append(member.name)
    expected = {submission.solution_path(record) for record in records if record.status == "ok"}
    for path in sorted(set((submission.folder / SOLUTIONS).glob("[!.]*.h5")) - expected):
        verdict.problems.append(f"{SOLUTIONS}/{path.name} belongs to no ok run")


def _instance_of(claim: _Claim) -> str:
    return claim[2].instance_sha256


@contextlib.contextmanager
def _noted(verdict: Verdict, record: Record | None = None) -> Iterator[None]:
    """Bad input is a problem of the submission, or of one run. A suite's bad source is not."""
    try:
        yield
    except SourceError:
        raise
    except InputError as error:
        verdict.problems.append(f"{_run(record)}: {error}" if record else str(error))


def _wrong_runs(submission: Submission, suite: Suite) -> Iterator[str]:
    records = submission.records
    if not suite.seeds <= submission.seeds <= max(suite.seeds, len(records)):
        yield f"it declares {submission.seeds} seeds; the suite asks for {suite.seeds} or more"
        return
    expected = [(member.name, seed) for member in suite.members for seed in range(submission.seeds)]
    counts = collections.Counter((record.instance, record.seed) for record in records)
    for name, seed in expected:
        if (count := counts.pop((name, seed), 0)) != 1:
            yield f"{name}, seed {seed}: the run is {'repeated' if count else 'missing'}"
    for name, seed in counts:
        yield f"{quoted(name)}, seed {seed}: it is no run of this suite with these seeds"
    if len({(r.label, str(r.params), r.time_limit, r.memory_limit, r.code) for r in records}) > 1:
        yield "its runs differ in their algorithm, code, parameters or limits"


def _check_record(submission: Submission, record: Record, member: Member) -> None:
    """All that can be checked without the instance."""
    if (record.instance_sha256, record.track) != (member.sha256, member.track):
        raise InputError("it was run on a changed instance: its hash or track is not the suite's")
    latest = max([record.seconds, *(seconds for seconds, _ in record.trace)])
    if record.seconds < 0 or latest > allowed_seconds(record):
        raise InputError(
            f"it took {latest:.6g} s, but its limit of {record.time_limit:g} s allows from 0 to "
            f"{allowed_seconds(record):g} s (run it again, on a machine that is less busy)"
        )
    if record.status != "ok":
        if record.objective is not None or record.metrics or record.extra_metrics:
            raise InputError(f"it is {record.status}, but has a score")
        return
    path = submission.solution_path(record)
    if path.is_symlink() or path.parent.is_symlink() or not path.is_file():
        raise InputError(f"its solution, {SOLUTIONS}/{path.name}, is missing or is a link")
    if (digest := file_hash(path)) is None or digest != record.solution_sha256:
        raise InputError(f"{SOLUTIONS}/{path.name} is not the solution that the run recorded")


def _rescore(submission: Submission, record: Record, instance: Instance, referee: _Referee) -> None:
    score = referee.score(instance, submission.solution_path(record), str(record.solution_sha256))
    if not score.feasible:
        raise InputError(f"its solution is infeasible: {score.violations[0]}")
    claimed = {"objective": record.objective, **(record.metrics or {})}
    true = {"objective": score.objective, **(score.metrics or {})}
    if claimed.keys() != true.keys() or record.extra_metrics.keys() & true.keys():
        raise InputError("its metrics are not the referee's five")
    # A metric whose plugin is not installed here stays its author's word.
    claimed |= {k: v for k, v in record.extra_metrics.items() if k in referee.metrics}
    for name, value in claimed.items():
        actual = (true | dict(score.extra_metrics)).get(name)
        if not _same(value, actual, 0.0 if name == "objective" else 1e-12):
            raise InputError(f"its {name} is given as {value!r}, but rescores as {actual!r}")
    if any(exceeds(score.cost, objective) for _, objective in record.trace):
        raise InputError("its trace claims a better objective than its solution has")


def _same(claimed: float | None, actual: float | None, noise: float) -> bool:
    if claimed is None or actual is None:
        return False
    return math.isclose(claimed, actual, rel_tol=_TOLERANCE, abs_tol=noise)


def _run(record: Record) -> str:
    return f"{record.instance}, seed {record.seed}"
