"""What each kind of page shows."""

import collections
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cdnbench import tracks as referees
from cdnbench.core.errors import InputError, warn
from cdnbench.core.instance import Instance
from cdnbench.core.score import Score
from cdnbench.core.text import number, printable
from cdnbench.core.units import format_bytes
from cdnbench.harness.record import Record, exceeds
from cdnbench.io.hdf5 import read_instance, read_solution
from cdnbench.leaderboard.board import Leaderboard, Problem, Ranking, Standing, grouped
from cdnbench.leaderboard.comparing import compare
from cdnbench.leaderboard.entries import limits_of
from cdnbench.leaderboard.plots import placements, results
from cdnbench.leaderboard.plots.results import Runs
from cdnbench.leaderboard.ranking import gap
from cdnbench.suites.description import describe
from cdnbench.tracks import refereeing

_FEATURED = ("standard", "real", "classic")
# To read and score one larger instance takes as long as to draw dozens of the others.
_MOST_DISTANCES, _MOST_ROWS = 1_000_000, 200_000
View = dict[str, Any]


def matrix(rankings: Sequence[Ranking]) -> dict[str, list[Standing | None]]:
    """Each entry's standing in each of the `rankings`, best sum first."""
    rows: dict[str, list[Standing | None]] = {}
    for at, ranking in enumerate(rankings):
        for standing in ranking.standings:
            rows.setdefault(standing.label, [None] * len(rankings))[at] = standing

    def merit(label: str) -> tuple[float, str]:
        return -round(sum(standing.score for standing in rows[label] if standing), 9), label

    return {label: rows[label] for label in sorted(rows, key=merit)}


def scopes(board: Leaderboard) -> list[View]:
    """What the page of each scope of `board` shows. The published suites come first."""
    suites = board.holdings.suites
    by_scope = grouped(board.rankings, lambda ranking: ranking.scope)
    whole = [name for name in dict.fromkeys((*_FEATURED, *suites)) if name in by_scope]
    return [
        {"scope": scope, "suite": suites.get(scope), "rankings": by_scope[scope]}
        for scope in dict.fromkeys((*whole, *by_scope))
    ]


def front(board: Leaderboard) -> View:
    """What the front page of `board` shows: whole suites, or without any, all that there is."""
    every = scopes(board)
    featured = [view for view in every if view["suite"]] or every
    return {
        "featured": featured,
        "others": every[len(featured) :],
        "chart": results.scores([ranking for view in featured for ranking in view["rankings"]]),
    }


def tracks(board: Leaderboard) -> Iterator[View]:
    """What the page of each track of `board` shows."""
    summaries = {track.name: track.summary for track in referees.known()}
    ordered = [ranking for view in scopes(board) for ranking in view["rankings"]]
    for track, rankings in grouped(ordered, lambda ranking: ranking.track).items():
        yield {"track": track, "summary": summaries.get(track, ""), "rankings": rankings}


def instances(board: Leaderboard) -> list[View]:
    """What is known of each instance of `board`, without its file. The widest gap is first."""
    suites, runs, views = board.holdings.suites.values(), board.listed().runs(), []
    every_run = board.runs()
    same_as = {one.label: one.same_as for r in board.rankings for one in r.standings}
    members = {member.sha256: (suite.name, member) for suite in suites for member in suite.members}
    for sha256, problem in board.problems().items():
        suite, member = members.get(sha256, ("", None))
        holders = [label for label, _, run in every_run[sha256] if _holds(problem, run)]
        holders = [label for label in holders if same_as[label] not in holders]
        state = "solved †" if _meets(problem.best, problem.bound) else "open"
        views.append(
            {
                "problem": problem,
                "suite": suite,
                "member": member,
                "runs": runs[sha256],
                "holders": list(dict.fromkeys(holders)),
                "open_gap": gap(problem.best, problem.bound),
                "state": "solved" if member and _meets(problem.best, member.bound) else state,
            }
        )
    return sorted(views, key=lambda view: -(view["open_gap"] or 0) * (view["state"] == "open"))


def drawn(board: Leaderboard, view: View) -> View:
    """The plots of the instance in `view`. A placement needs its file, from `board`."""
    problem, runs, member = view["problem"], view["runs"], view["member"]
    charts = [results.gaps(problem, runs), results.progress(problem, runs)]
    undrawn = {"about": member and member.about, "charts": charts}
    if member and _too_large(member.about or {}):
        return undrawn
    try:
        if (path := board.holdings.instances.get(problem.sha256)) is None:
            if (build := board.holdings.imported.get(problem.sha256)) is None:
                return undrawn
            path = build()
        instance = read_instance(path)
        about = describe(instance)
        leaders = {} if _too_large(about) else _leaders(board, instance, runs)
    except InputError as error:
        warn(f"{problem.name} is not drawn: {error}")
        return undrawn
    if leaders:
        charts.insert(0, placements.network(instance, *next(iter(leaders.items()))))
    return {"about": about, "charts": charts + placements.timelines(instance, leaders)}


def comparisons(board: Leaderboard) -> View:
    """For compare.js: every pair of entries of `board` that ran the same instances of a track."""
    rows = matrix(board.rankings)
    number_of = {label: at for at, label in enumerate(rows)}
    ordered = [ranking for view in scopes(board) for ranking in view["rankings"]]
    groups = []
    for rankings in grouped(ordered, lambda ranking: ranking.instances).values():
        standings = {number_of[one.label]: one for r in rankings for one in r.standings}
        tests = {}
        for first, second in itertools.combinations(sorted(standings), 2):
            found = compare(standings[first], standings[second])
            counts = [found.wins, found.ties, found.losses]
            tests[f"{first} {second}"] = [*counts, number(found.p, 2), found.verdict]
        scope, track = rankings[0].scope, rankings[0].track
        groups.append(
            {
                "title": printable(f"{scope}: {track}" if scope else track),
                "instances": [printable(problem.name) for problem in rankings[0].instances],
                "scores": {at: [round(s, 6) for s in one.scores] for at, one in standings.items()},
                "tests": tests,
            }
        )
    return {"labels": list(rows), "groups": groups}


def algorithms(board: Leaderboard) -> Iterator[View]:
    """What the page of each label of `board` shows."""
    every = [(ranking, standing) for ranking in board.rankings for standing in ranking.standings]
    problems = board.problems()
    skipped = grouped((r for r in board.records if r.status == "skipped"), _name_and_limits)
    for label, places in grouped(every, lambda place: place[1].label).items():
        own = [record for _, standing in places for record in standing.records]
        failures = [r for r in own if r.crashed or r.status not in ("ok", "skipped")]
        skips = (
            r for key in dict.fromkeys(map(_name_and_limits, own)) for r in skipped.get(key, ())
        )
        yield {
            "label": label,
            "params": own[0].params,
            "limits": sorted(set(map(limits_of, own))),
            "machines": dict.fromkeys(map(_machine, board.holdings.machines.get(label, ()))),
            "places": places,
            "failures": [(problems[record.instance_sha256], record) for record in failures],
            "skips": collections.Counter((record.track, record.message) for record in skips),
        }


def _name_and_limits(record: Record) -> tuple[str, str]:
    return record.label, limits_of(record)


def _too_large(about: Mapping[str, Any]) -> bool:
    sites, clients, rows = (about.get(key, 0) for key in ("sites", "clients", "rows"))
    return bool(sites * clients > _MOST_DISTANCES or rows > _MOST_ROWS)


def _holds(problem: Problem, run: Record) -> bool:
    known = run.objective is not None and problem.best is not None
    return known and math.isclose(run.objective or 0, problem.best or 0, rel_tol=1e-9)


def _meets(best: float | None, bound: float | None) -> bool:
    return best is not None and bound is not None and not exceeds(best, bound)


def _leaders(board: Leaderboard, instance: Instance, runs: Runs) -> dict[str, Score]:
    """The best run of each mode, best first."""
    best: dict[str, tuple[str, Score]] = {}
    for label, mode, record in runs:
        path = board.holdings.solutions.get(record.solution_sha256 or "")
        if path and mode not in best:
            score = refereeing.score(instance, read_solution(path, instance))
            if score.feasible:
                best[mode] = (f"{label} ({mode})" if mode else label, score)
    return dict(best.values())


def _machine(machine: Mapping[str, Any]) -> str:
    memory, versions = machine.get("memory"), machine.get("versions")
    parts = [machine.get("processor"), f"{machine.get('cores')} cores", machine.get("system")]
    parts += [format_bytes(memory)] if type(memory) is int and 0 < memory < 1e18 else []
    parts += [f"{k} {v}" for k, v in versions.items()] if isinstance(versions, dict) else []
    return ", ".join(str(part) for part in parts if part)
