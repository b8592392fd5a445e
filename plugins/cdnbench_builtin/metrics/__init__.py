"""What operators ask of a placement, beside the five metrics. docs/tracks.md defines them."""

import importlib
import weakref
from typing import Any

from cdnbench import Instance, Metric, Score, hookimpl

# By the module that measures them together.
_SUMMARIES = {
    "service": {
        "delay_p95": "The seconds within which 95% of the served demand gets its answer.",
        "delay_p99": "The same for 99%.",
        "origin_offload": "The share of the served demand that its origin does not serve.",
        "peak_utilisation": "The highest share of its capacity that a site uses in a period.",
    },
    "outage": {
        "outage_distance": "The worst mean distance after the loss of any one site.",
        "outage_unserved": "The worst share of demand that the loss of one site leaves unserved.",
    },
}
_measured: weakref.WeakKeyDictionary[Score, dict[str, Any]] = weakref.WeakKeyDictionary()


def _metric(module: str, name: str) -> Metric:
    def measure(instance: Instance, score: Score) -> float | None:
        known = _measured.setdefault(score, {})
        if module not in known:
            known[module] = importlib.import_module(f"{__name__}.{module}").measure(instance, score)
        value: float | None = known[module].get(name)
        return value

    return Metric(name, measure, summary=_SUMMARIES[module][name])


@hookimpl
def cdnbench_metrics() -> list[Metric]:
    return [_metric(module, name) for module, names in _SUMMARIES.items() for name in names]
