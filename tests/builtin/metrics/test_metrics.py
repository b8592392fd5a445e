import numpy as np
import pytest

import cdnbench
from cdnbench import Demand, Instance
from tests.strategies import random_instance
from tests.support import CASES, case

HELD = [[1, 1], [1, 0]]


def two_sites(**changes):
    """Site 0 publishes both contents, and site 1 has the first as well."""
    demand = Demand([0, 1, 1], [0, 0, 1], [60, 36, 4])
    given = {"distance": [[1, 20], [50, 2]], "size": [1, 1], "origin": 0, "demand": demand}
    return Instance(**{"track": "latency"} | given | changes)


def test_each_metric_on_a_case_that_is_worked_by_hand():
    assert cdnbench.check(two_sites(capacity=[128, 40]), HELD).extra_metrics == pytest.approx(
        {
            "delay_p95": 0.002,
            "delay_p99": 0.05,
            "origin_offload": 0.36,
            "peak_utilisation": 0.9,
            "outage_distance": (60 * 1 + 40 * 50) / 100,
            "outage_unserved": 0.04,
        }
    )


def test_a_delay_on_queueing_includes_the_sites_mean_wait():
    found = cdnbench.check(two_sites(track="queueing", capacity=[164, 40]), HELD).extra_metrics
    assert found["delay_p95"] == pytest.approx(0.002 + 1 / (40 - 36))


def test_a_metric_that_does_not_apply_is_left_out():
    assert "origin_offload" not in cdnbench.check(two_sites(origin=-1), HELD).extra_metrics
    assert "peak_utilisation" not in cdnbench.check(two_sites(), HELD).extra_metrics
    for name in ("provisioning-0", "streaming-0", "elastic-0"):
        found = cdnbench.check(case(name), CASES / f"{name}.optimal.h5").extra_metrics
        assert "outage_distance" not in found and 0 < found["peak_utilisation"] <= 1 + 1e-6


def test_many_rows_of_few_pairs_give_the_same_percentiles():
    few = two_sites().demand
    many = Demand(*(np.repeat(column, 10) for column in (few.client, few.content, few.amount)))
    one, other = (cdnbench.check(two_sites(demand=rows), HELD) for rows in (few, many))
    assert one.extra_metrics == pytest.approx(other.extra_metrics)


@pytest.mark.parametrize("track", ["latency", "traffic"])
def test_outages_agree_with_removing_each_site_in_turn(track):
    checked = 0
    for seed in range(40):
        instance = random_instance(track, rng := np.random.default_rng(seed))
        shape = (instance.num_periods, instance.num_sites, instance.num_contents)
        held, demand = cdnbench.repair(instance, rng.random(shape) < 0.6), instance.demand
        score = cdnbench.check(instance, held)
        if not (score.feasible and demand.amount.any()):
            continue
        reach = np.where(
            held[demand.period, :, demand.content], instance.distance[demand.client], np.inf
        )
        distances, shares = [], []
        for site in range(instance.num_sites):
            nearest = np.delete(reach, site, axis=1).min(axis=1, initial=np.inf)
            served = np.isfinite(nearest) & (demand.amount > 0)
            shares.append(demand.amount[~served].sum() / demand.amount.sum())
            distances += (
                [np.average(nearest[served], weights=demand.amount[served])] if served.any() else []
            )
        assert score.extra_metrics["outage_unserved"] == pytest.approx(max(shares), abs=1e-12)
        assert score.extra_metrics.get("outage_distance") == pytest.approx(
            max(distances, default=None)
        )
        checked += 1
    assert checked >= 10
