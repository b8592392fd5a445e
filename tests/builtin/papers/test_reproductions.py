"""Each reproduction, shrunk: its whole course, from instances to claims and plots.

The claims' values are checked in each paper's own folder.
"""

import json

import pytest

import cdnbench
from cdnbench.cli import main

SHRUNK = {
    "birth-death": {"events": 40, "clients": 2, "sites": 3},
    "streaming": {"sites": 4, "contents": 3, "requests": 30, "periods": 10},
    "queueing": {"nodes": 50, "clients": 10, "sites": 4, "contents": 70},
    "mobile": {"users": 20, "sectors": 3, "periods": 4, "contents": 1},
    "provisioning": {"sites": 3, "clients": 3, "contents": 2},
}
FILES = {
    "bartolini": ["table-1.csv", "table-2.csv", "table-3.csv"],
    "neves": ["figure-1.png"],
    "yang": ["figure-3.png", "figure-4.png", "table-2.csv"],
    "aioffi": [f"figure-{number}-stated.png" for number in range(3, 10)],
    "nguyen": ["table-1.csv"],
}


@pytest.mark.parametrize("paper", FILES)
def test_a_reproduction_writes_its_files_and_sets_a_figure_beside_each_claim(
    paper, tmp_path, monkeypatch, capsys
):
    generate, solve = cdnbench.generate, cdnbench.solve

    def briefly(instance, name, params=None, **options):
        if params and params.get("iterations"):
            return solve(instance, name, params | {"iterations": 20}, **options)
        # One pause of the process can take the whole of a short limit.
        record = solve(instance, name, params, **options | {"time_limit": 0.1})
        if record.objective is None:
            return solve(instance, name, params, **options | {"time_limit": 2})
        return record

    monkeypatch.setattr(cdnbench, "solve", briefly)
    monkeypatch.setattr(
        cdnbench,
        "generate",
        lambda name, params, seed: generate(name, params | SHRUNK[name], seed=seed),
    )
    assert main(["reproduce", paper, "--out", str(tmp_path), "--samples", "2", "--json"]) == 0
    claims = json.loads(capsys.readouterr().out)["claims"]
    assert sum(claim["ours"] is not None for claim in claims) >= max(5, len(claims) - 2)
    lines = (tmp_path / paper / "report.md").read_text().splitlines()
    for claim in claims:
        figure = "none" if claim["ours"] is None else f"{claim['ours']:.5g}{claim['unit']}"
        assert any(claim["paper"] in line and f"| {figure}" in line for line in lines), claim
    assert all((tmp_path / paper / name).stat().st_size for name in [*FILES[paper], "report.md"])


def test_a_claim_is_the_mean_with_students_interval_and_one_sample_has_none(tmp_path):
    report = cdnbench.Report("paper", "A paper", tmp_path, full=False)
    report.claim("three samples", "", [1, 2, 6])
    report.claim("one sample", "", 5)
    three, one = ((c.low, c.ours, c.high, c.samples) for c in report.claims)
    # The variance is 7, and Student's t at 97.5% with two degrees of freedom is 4.302653.
    half = 4.302653 * (7 / 3) ** 0.5
    assert three == pytest.approx((3 - half, 3, 3 + half, 3))
    assert one == (None, 5, None, 1)


def test_a_proportion_has_wilsons_interval(tmp_path):
    report = cdnbench.Report("paper", "A paper", tmp_path, full=False)
    report.claim("succeeds", "", [100] * 81 + [0] * 182, proportion=True)
    # The first example in Newcombe, Two-sided confidence intervals for the single proportion.
    assert (report.claims[0].low, report.claims[0].high) == pytest.approx((25.53, 36.62), abs=0.005)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("provisioning", {"topology": "waxman", "capacity": 10, "leeway": 0}),
        ("queueing", {"topology": "geometric", "interests": 8, "client_rate": 28}),
        ("mobile", {"request_rate": 1 / 700, "free_start": True}),
        ("streaming", {"load": 0.05, "backlog_price": 20, "local_delay": 20, "max_delay": False}),
    ],
)
def test_a_preset_stands_for_its_values_and_yields_to_given_ones(name, values):
    small = SHRUNK[name] | ({"copy_price": 3} if name == "streaming" else {})
    preset = cdnbench.generate(name, small | {"preset": "fitted"})
    assert preset.sha256 == cdnbench.generate(name, small | values).sha256
    assert preset.sha256 != cdnbench.generate(name, small).sha256
    with pytest.raises(cdnbench.InputError, match=r'no preset "fited".*fitted'):
        cdnbench.generate(name, {"preset": "fited"})
