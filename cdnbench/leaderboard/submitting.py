"""Packing results as submissions."""

import dataclasses
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from cdnbench import suites
from cdnbench.core import files
from cdnbench.core.errors import InputError
from cdnbench.core.text import counted
from cdnbench.harness.record import Record, cross_checked
from cdnbench.harness.store import Store
from cdnbench.leaderboard.board import grouped
from cdnbench.leaderboard.scrubbing import scrubbed
from cdnbench.leaderboard.submission import (
    MANIFEST,
    SOLUTIONS,
    Submission,
    describe_algorithm,
    read_submission,
    usual_folder,
)
from cdnbench.plugin.params import check_known
from cdnbench.plugin.registry import Registry, load_plugins

_Run = tuple[Record, dict[str, Any]]


def submit(
    algorithms: str | Iterable[str] = (),
    results: files.PathLike = "results",
    *,
    suite: files.PathLike | None = None,
    time_limit: float | None = None,
    out: files.PathLike = "leaderboard",
    plugins: Iterable[files.PathLike] = (),
) -> list[Path]:
    """Pack each algorithm's runs on a suite as `out`/SUITE/ALGORITHM, for publishing.

    Args:
        algorithms: Names, or labels such as `tabu[tenure=5]`. By default, all in `results`.
        results: The folder that `evaluate` wrote.
        suite: A suite's name or folder. It is needed for one that does not ship, or to choose.
        time_limit: Chooses among runs under several limits. By default the suite's own come first.
        out: The folder of submissions. An earlier submission of the same entry is replaced.
        plugins: Plugin files, for what they say of their algorithms.

    Returns:
        The folder of each submission.

    Raises:
        InputError: A run of the suite is missing, a name or the suite is unknown, or a folder
            holds something else. Nothing is written then.
    """
    store, registry = Store(results), load_plugins(plugins)
    if not (history := store.history()):
        raise InputError(f"{results}: it holds no results (run cdnbench evaluate first)")
    names = [algorithms] if isinstance(algorithms, str) else list(algorithms)
    known = {name for record, _ in history for name in (record.algorithm, record.label)}
    for name in names:
        check_known(name, sorted(known), f'{results}: it has no run of "{name}"')
    # A name that is both an algorithm's and the label of its defaults means the defaults.
    labels = {record.label for record, _ in history}
    wanted = [
        (record, machine)
        for record, machine in history
        if not names or record.label in names or record.algorithm in set(names) - labels
        if time_limit in (None, record.time_limit)
    ]
    chosen = _suite(suite, [record for record, _ in wanted], store)
    hashes = {member.sha256 for member in chosen.members}
    on_suite = [run for run in wanted if run[0].instance_sha256 in hashes]
    by_label = grouped(on_suite, lambda run: run[0].label)
    packed = [_packed(found, chosen, registry, Path(out)) for found in by_label.values()]
    for submission in packed:
        _check_place(submission)
    for submission in packed:
        _write(submission, store)
    return [submission.folder for submission in packed]


def _suite(name: files.PathLike | None, records: Sequence[Record], store: Store) -> suites.Suite:
    hashes = {record.instance_sha256 for record in records}
    possible = suites.shipped().values() if name is None else [suites.load_suite(name)]
    found = [suite for suite in possible if hashes & {m.sha256 for m in suite.members}]
    if not found:
        which = f"the suite {name}" if name else "a suite"
        raise InputError(
            f"{store.folder}: none of these runs is on {which} (run cdnbench evaluate standard, "
            "or give your own suite's folder with --suite)"
        )
    if len(found) > 1:
        listed = " and ".join(suite.name for suite in found)
        raise InputError(f"{store.folder}: it has runs on {listed}; choose one with --suite")
    return found[0]


def _packed(runs: list[_Run], suite: suites.Suite, registry: Registry, out: Path) -> Submission:
    study = _one_study(runs, suite)
    place = {member.sha256: (at, member.name) for at, member in enumerate(suite.members)}
    records = [
        dataclasses.replace(scrubbed(record), instance=place[record.instance_sha256][1])
        for record, _ in study
    ]
    records.sort(key=lambda record: (place[record.instance_sha256], record.seed))
    best = {str(m.sha256): m.best for m in suite.members if m.best is not None}
    first, machines = records[0], [machine for _, machine in study]
    return Submission(
        folder=out / usual_folder(first, suite),
        suite=suite.name,
        suite_version=suite.version,
        seeds=1 + max(record.seed for record in records),
        about=describe_algorithm(registry, first.algorithm),
        machines=[one for at, one in enumerate(machines) if one not in machines[:at]],
        records=cross_checked(records, best),
    )


def _one_study(runs: list[_Run], suite: suites.Suite) -> list[_Run]:
    """Runs of one version of the code under one set of limits, so that none can be picked out.

    The latest such study counts, and one under the suite's own limits comes first.
    """
    studies: dict[tuple[Any, ...], dict[tuple[str, int], _Run]] = {}
    for record, machine in runs:
        key = (record.time_limit, record.memory_limit, record.code)
        studies[key] = studies.pop(key, {})
        studies[key][record.instance_sha256, record.seed] = (record, machine)
    usual = (suite.time_limit, suite.memory_limit)
    latest_first = list(reversed(studies))
    ordered = [studies[key] for key in sorted(latest_first, key=lambda key: key[:2] != usual)]
    for study in ordered:
        if not any(_missing(study, suite)):
            return list(study.values())
    missing, (record, _) = list(_missing(ordered[0], suite)), next(iter(ordered[0].values()))
    raise InputError(
        f"{record.label} lacks {counted(len(missing), 'run')} of {suite.name}, such as "
        f"{missing[0]}. A submission has every run, failed and skipped ones too: run cdnbench "
        f"evaluate {suite.name} -a {record.algorithm} again, without --track"
    )


def _missing(study: dict[tuple[str, int], _Run], suite: suites.Suite) -> Iterator[str]:
    seeds = max(suite.seeds, 1 + max(seed for _, seed in study))
    for member in suite.members:
        for seed in range(seeds):
            if (member.sha256, seed) not in study:
                yield f"{member.name} with seed {seed}"


def _check_place(submission: Submission) -> None:
    folder, label = submission.folder, submission.records[0].label
    if not folder.exists():
        return
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: it exists, and is no submission (move it away)")
    for other in read_submission(folder).records[:1]:
        if other.label != label:
            raise InputError(f"{folder}: it holds {other.label}, not {label} (choose another name)")


def _write(submission: Submission, store: Store) -> None:
    """The folder is built beside its place, so an earlier submission stays until it is whole."""
    folder = submission.folder
    files.make_folder(folder.parent)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as scratch:
        new = dataclasses.replace(submission, folder=Path(scratch, "new"))
        for record in submission.records:
            if record.solution_sha256:
                data = store.solution_path(record.solution_sha256).read_bytes()
                files.write_bytes(new.solution_path(record), data)
        files.write_text(new.folder / MANIFEST, submission.manifest())
        if folder.exists():
            # Notes that its author keeps beside it stay.
            ours = shutil.ignore_patterns(MANIFEST, SOLUTIONS)
            shutil.copytree(folder, new.folder, symlinks=True, ignore=ours, dirs_exist_ok=True)
            folder.rename(Path(scratch, "old"))
        new.folder.rename(folder)
