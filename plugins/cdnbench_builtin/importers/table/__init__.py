"""An instance from an operator's own tables and spreadsheets."""

from typing import Any

from cdnbench import Importer, Instance, Param, hookimpl
from cdnbench.toolkit import Trace
from cdnbench_builtin.importers.pipeline.options import Options
from cdnbench_builtin.networks.options import params_of

_PARAMS = [
    Param(
        "demand",
        help="Requests or amounts: CSV, TSV, gzip, Parquet, xlsx or JSON lines.",
        required=True,
        multiple=True,
    ),
    *params_of(Options),
]


def read(demand: list[str], **params: Any) -> Instance:
    from cdnbench_builtin.importers.pipeline.building import Pipeline
    from cdnbench_builtin.importers.table.reading import TableRequests

    pipeline = Pipeline(Options(**params))
    return pipeline.instance(TableRequests(demand, pipeline))


def trace(demand: list[str], candidates: str | None, **params: Any) -> Trace:
    from cdnbench_builtin.importers.pipeline import building, trace
    from cdnbench_builtin.importers.table.reading import TableRequests

    pipeline = building.Pipeline(Options(**params))
    return trace.trace(pipeline, TableRequests(demand, pipeline), candidates)


@hookimpl
def cdnbench_importers() -> list[Importer]:
    summary = "Your own tables of demand, sites and distances."
    return [Importer("table", read, params=_PARAMS, summary=summary, trace=trace)]
