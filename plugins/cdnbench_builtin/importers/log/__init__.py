"""An instance from the raw logs of web servers, proxies and CDNs."""

from typing import Any

from cdnbench import Importer, Instance, Param, hookimpl
from cdnbench.toolkit import Trace
from cdnbench_builtin.importers.log.options import LogOptions
from cdnbench_builtin.importers.pipeline.options import Options
from cdnbench_builtin.networks.options import params_of

_FILES = Param(
    "files",
    help="Logs, folders of them, or - for standard input: plain, gzip, zstd or bzip2.",
    required=True,
    multiple=True,
    positional=True,
)


def read(files: list[str], **params: Any) -> Instance:
    from cdnbench_builtin.importers.log.reading import LOG_ROLES, LogRequests
    from cdnbench_builtin.importers.pipeline.building import Pipeline

    own = LogOptions(**{param.name: params.pop(param.name) for param in params_of(LogOptions)})
    pipeline = Pipeline(Options(**params), LOG_ROLES)
    return pipeline.instance(LogRequests(files, own, pipeline))


def trace(files: list[str], candidates: str | None, **params: Any) -> Trace:
    from cdnbench_builtin.importers.log.reading import LOG_ROLES, LogRequests
    from cdnbench_builtin.importers.pipeline import building, trace

    own = LogOptions(**{param.name: params.pop(param.name) for param in params_of(LogOptions)})
    pipeline = building.Pipeline(Options(**params), LOG_ROLES)
    return trace.trace(pipeline, LogRequests(files, own, pipeline), candidates)


@hookimpl
def cdnbench_importers() -> list[Importer]:
    summary = "The raw logs of a web server, a proxy or a CDN."
    params = [_FILES, *params_of(LogOptions), *params_of(Options)]
    return [Importer("log", read, params=params, summary=summary, trace=trace)]
