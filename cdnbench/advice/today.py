"""The copies that an operator has today. They may be of contents that the log does not show."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cdnbench.advice.plan import Plan
from cdnbench.core.errors import InputError, warn
from cdnbench.core.files import PathLike
from cdnbench.core.text import counted, examples, inert, quoted
from cdnbench.core.trace import Trace
from cdnbench.io.plans.reading import VOCABULARY
from cdnbench.io.tables.names import Names
from cdnbench.io.tables.table import Table


@dataclass(frozen=True)
class Today:
    """`unrequested` has a site and a name for each copy of a content that is not in the log."""

    plan: Plan
    unrequested: list[tuple[int, str]]


def read_today(path: PathLike, trace: Trace) -> Today:
    """A row names a site, and a content by its name or URL. `*` stands for all of either."""
    setting, table = trace.setting, Table(path, VOCABULARY)
    rows = table.read({role: table.column(role) for role in ("site", "content")})
    sites = [Names(setting.site_names), Names(map(inert, setting.site_names))]
    contents = _spellings(trace, rows["content"].drop_nulls())
    cells = [np.zeros(0, np.int64)]
    unrequested: dict[tuple[int, str], None] = {}
    for line, site, content in rows.select("line", "site", "content").iter_rows():
        if site is None or content is None:
            raise InputError(f"{table.place(line)}: has no {'content' if site else 'site'}")
        at = [max(names.find(site) for names in sites)]
        if at[0] < 0 and site != "*":
            there = examples(setting.site_names, 20)
            raise InputError(f"{table.place(line)}: {quoted(site)} is no site; they are {there}")
        for one in at if at[0] >= 0 else range(setting.num_sites):
            if content == "*":
                cells.append(np.arange(setting.num_contents) * setting.num_sites + one)
            elif content in contents:
                cells.append(np.array([contents[content] * setting.num_sites + one]))
            else:
                unrequested[one, content] = None
    if names := list(dict.fromkeys(name for _, name in unrequested)):
        warn(
            f"{table.name}: the log has no request for {counted(len(names), 'content')} "
            f"({examples(names)}), so their copies are listed to be evicted"
        )
    content, site = np.divmod(np.unique(np.concatenate(cells)), setting.num_sites)
    return Today(Plan.of(site, content, setting.origin), list(unrequested))


def _spellings(trace: Trace, cells: pl.Series) -> dict[str, int]:
    """The content that each cell means. A CSV file may have guarded it against spreadsheets."""
    wanted = set(cells)
    found = {
        spelling: index
        for names in (trace.urls, trace.setting.content_names)
        for index, name in enumerate(names)
        for spelling in (inert(name), name)
        if spelling in wanted
    }
    return found
