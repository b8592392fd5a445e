import pytest

import cdnbench
from tests.support import CASES, EXPECTED


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["solution"])
def test_a_case_gets_its_expected_verdict_objective_and_metrics(case):
    instance = cdnbench.read_instance(CASES / case["instance"])
    score = cdnbench.score(instance, cdnbench.read_solution(CASES / case["solution"], instance))
    assert score.feasible == case["feasible"], score.violations
    if case["feasible"]:
        assert score.objective == pytest.approx(case["objective"], rel=1e-6, abs=1e-9)
        # A case whose cheapest routing is not unique has no metrics.
        for name, value in case.get("metrics", {}).items():
            assert score.metrics[name] == pytest.approx(value, rel=1e-6, abs=1e-9), name
        again = cdnbench.score(instance, score.solution)
        assert again.objective == pytest.approx(score.objective, rel=1e-12)
