"""Reading the requests to advise on, through the importers that plugins register."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cdnbench.core.errors import InputError, InputWarning, warn
from cdnbench.core.text import quoted
from cdnbench.core.trace import Trace
from cdnbench.io.tables.columns import Vocabulary
from cdnbench.io.tables.source import Source
from cdnbench.io.tables.table import Table
from cdnbench.plugin.params import resolve
from cdnbench.plugin.registry import Registry

IMPORTERS = ("log", "table")
# A replay is on the latency track, and has neither periods, capacities nor prices.
_UNUSED = (
    *("track", "period", "capacity", "open_cost", "storage_cost", "serve_cost"),
    *("max_replicas", "rule"),
)
_TABULAR = re.compile(r"\.(?:csv|tsv|xls[xmb]?|ods|parquet)(?:\.(?:gz|zst|bz2))?(?:#.*)?$", re.I)
_OF_A_LOG = re.compile(r"status|method|response.?code|^(?:verb|request|code)$", re.I)
# Enough to find a header below a title.
_HEADER = Vocabulary("log", {name: (name,) for name in ("time", "date", "client", "url", "status")})


def read_trace(
    registry: Registry, files: Sequence[str], candidates: str | None, options: Mapping[str, Any]
) -> Trace:
    """`options` are an importer's. Its tables may be given as `demand`, in place of `files`."""
    given = {key: value for key, value in options.items() if value is not None}
    if bool(files) == ("demand" in given):
        raise InputError("give either logs, as in access.log*, or tables with --demand")
    for key in _UNUSED:
        if given.pop(key, None) not in (None, "latency", []):
            warn(f"--{key.replace('_', '-')} has no part in a replay, and is left out")
    if "origin" not in given and "contents" not in given:
        raise InputError("give --origin SITE: the site that has every content, and serves a miss")
    if "storage" not in given and "sites" not in given:
        raise _no_storage()
    log, table = (registry.get("importers", name) for name in IMPORTERS)
    for_tables = given.keys() <= {param.name for param in table.params}
    if not files or (for_tables and all(_is_table(file, given.get("encoding")) for file in files)):
        importer, given = table, {"demand": files} | given
    else:
        importer, given = log, {"files": files} | given
    if importer.trace is None:
        raise InputError(f"the importer {importer.name} does not give its requests one by one")
    trace = importer.trace(candidates=candidates, **resolve("advise", importer.params, given))
    if "storage" not in given and np.isinf(trace.storage).all():
        raise _no_storage()
    _check_origins(trace)
    return trace


def _no_storage() -> InputError:
    return InputError("give each site's storage: --storage 200GB, --storage 5%, or in --sites FILE")


def _is_table(file: str, encoding: str | None) -> bool:
    """A table with methods or statuses is a log, since not all of its rows count."""
    if not _TABULAR.search(file):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        header = Table(Source(file, encoding), _HEADER).header
    return not any(map(_OF_A_LOG.search, header))


def _check_origins(trace: Trace) -> None:
    setting = trace.setting
    if (homeless := setting.origin < 0).any():
        name = setting.content_names[int(homeless.argmax())]
        raise InputError(f"{quoted(name)} has no origin to serve a miss (give --origin SITE)")
    if np.isfinite(setting.distance).all():
        return
    client, origin = trace.client, setting.origin[trace.content]
    if (cut_off := np.isinf(setting.distance[client, origin])).any():
        at = int(cut_off.argmax())
        raise InputError(
            f"{quoted(setting.client_names[client[at]])} has no distance to the origin "
            f"{quoted(setting.site_names[origin[at]])}, which serves its misses (give one)"
        )
