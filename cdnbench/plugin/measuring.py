"""Adding the metrics of plugins to a referee's score."""

import dataclasses
import math

from cdnbench.core.errors import warn
from cdnbench.core.instance import Instance
from cdnbench.core.score import Score
from cdnbench.plugin.registry import Registry


def with_extra_metrics(registry: Registry, instance: Instance, score: Score) -> Score:
    """A metric that fails is warned of and left out: it must not cost a run its score."""
    values = {}
    for metric in registry.all("metrics") if score.feasible else ():
        try:
            value = metric.measure(instance, score)
            if value is not None:
                if not math.isfinite(value):
                    raise ValueError(f"it gave {value}; return a finite number, or None")
                values[metric.name] = float(value)
        except Exception as error:
            warn(f"metric {metric.name} failed: {type(error).__name__}: {error}")
    return dataclasses.replace(score, extra_metrics=values)
