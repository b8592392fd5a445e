"""Advice from a log: whether placing content beats caches, and what to copy where."""

import itertools
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from cdnbench.advice import report
from cdnbench.advice.caches import BUILT_IN, policy
from cdnbench.advice.comparison import Comparison
from cdnbench.advice.forecast import Counts
from cdnbench.advice.holdout import Holdout, parse_interval
from cdnbench.advice.lists import Lists
from cdnbench.advice.planner import Planner
from cdnbench.advice.reading import read_trace
from cdnbench.advice.recommendation import recommend
from cdnbench.advice.tables import size_spelling
from cdnbench.advice.today import Today, read_today
from cdnbench.advice.what_if import WhatIf, parse_storages
from cdnbench.advice.workload import Workload
from cdnbench.core.errors import InputError, warn
from cdnbench.core.files import PathLike, check_writable, make_folder
from cdnbench.core.text import counted, examples
from cdnbench.core.trace import Trace
from cdnbench.plugin.params import Param
from cdnbench.plugin.registry import load_plugins


def advise(
    files: PathLike | Iterable[PathLike] = (),
    *,
    holdout: str = "25%",
    replan: str | None = None,
    today: PathLike | None = None,
    caches: str | Sequence[str] = (),
    storages: str | Sequence[str] = (),
    candidates: PathLike | None = None,
    closures: bool = False,
    outages: bool = False,
    html: PathLike | None = None,
    out: PathLike | None = None,
    plugins: Iterable[PathLike] = (),
    progress: Callable[[str], object] = lambda _: None,
    **options: Any,
) -> dict[str, Any]:
    """Plan on the first part of a log, and compare the plans with caches on the rest.

    Args:
        files: Logs, or tables with times.
        holdout: The end of the log that is measured on: a share of its requests, or a time.
        replan: Also try a plan that is renewed this often, as in `1d`.
        today: A table of the present copies, by site and content.
        caches: Further policies, from libCacheSim.
        storages: Sizes or shares of the catalogue to give each site, for the gain at each.
        candidates: Places for one more site, in any form that `sites` takes. Implies `closures`.
        closures: Whether to measure the closing of each site.
        outages: Whether to measure each site's outage.
        html: The file to write the page to.
        out: The folder to write each site's lists to.
        plugins: Plugin files to load beside the installed plugins.
        progress: Is told each step as it starts.
        **options: The parameters of the importers `log` and `table`, such as `sites`, `origin`
            and `storage`. `top` limits the plans alone: every request is replayed.

    Returns:
        What `cdnbench advise --json` prints. A figure without limit is `inf`.

    Raises:
        InputError: A file or a value cannot be used, or the log is too short.
    """
    cut, interval = Holdout(str(holdout)), None if replan is None else parse_interval(replan)
    policies = {name: policy(name) for name in [*BUILT_IN, *map(str.lower, _words(caches))]}
    sizes, plugins = parse_storages(_words(storages)), list(plugins)
    top = Param("top", type=int, minimum=1).parse(options.pop("top", None))
    if html:
        check_writable(html)
    if out:
        make_folder(out)
    paths = [files] if isinstance(files, str | os.PathLike) else files
    places = None if candidates is None else os.fspath(candidates)
    trace = read_trace(load_plugins(plugins), [os.fspath(p) for p in paths], places, options)
    if not trace.sized and any(size for size, _ in sizes.values()):
        raise InputError("--storages is in bytes, but the contents have no sizes (give shares)")
    present = None if today is None else read_today(today, trace)

    workload, planner, start = Workload.of(trace), Planner(top, plugins), cut.start(trace.time)
    progress(f"Planning on {counted(start, 'request')}, and replaying {len(workload) - start:,}")
    comparison = Comparison(
        workload, start, planner, policies, present.plan if present else None, interval
    )
    if present:
        _doubt_today(present, comparison, trace)
    verdict = recommend(comparison, size_spelling(trace.sized))
    what_if = WhatIf(comparison, verdict["strategy"], trace.setting.site_names)
    found: dict[str, Any] = {"strategy": what_if.strategy}
    if sizes or places or closures or outages:
        progress("Trying the changes")
    if sizes:
        found["storage"] = what_if.storage(sizes)
    if trace.candidate_distance is not None:
        found["candidates"] = what_if.openings(trace.candidate_names, trace.candidate_distance)
    if closures or places:
        found["closures"] = what_if.closures()
    if outages:
        found["outages"] = what_if.outages()

    progress("Planning on the whole log")
    counts, share = Counts(workload), comparison.best("plan").pinned
    room = share * np.minimum(comparison.replay.past.room, workload.room)
    lists = Lists(trace, counts, planner.plan(counts, room, comparison.settings.shrinkage), present)
    advice = {
        "recommendation": verdict,
        "strategies": list(comparison.figures.values()),
        **report.parts(trace, comparison),
        "sites": report.sites(trace, comparison, verdict["strategy"], lists),
        "what_if": found,
    }
    if out:
        lists.write(out)
    if html:
        # Only the page needs matplotlib, which is slow to import.
        from cdnbench.advice.page import write_page

        write_page(advice, trace, html)
    return advice


def _words(given: str | Sequence[str]) -> list[str]:
    text = given if isinstance(given, str) else ",".join(given)
    return [word.strip() for word in text.split(",") if word.strip()]


def _doubt_today(today: Today, comparison: Comparison, trace: Trace) -> None:
    replay, names = comparison.replay, trace.setting.site_names
    held = today.plan.bytes_by_site(np.nan_to_num(replay.past.size), len(names))
    if over := list(itertools.compress(names, held > replay.past.room * (1 + 1e-9))):
        warn(f"today's copies take more than the storage that the rest get, at {examples(over)}")
