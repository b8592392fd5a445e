"""Each reproduction, shrunk: its whole course, from instances to claims and plots."""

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
        return solve(instance, name, params, **options | {"time_limit": 0.1})

    monkeypatch.setattr(cdnbench, "solve", briefly)
    monkeypatch.setattr(
        cdnbench,
        "generate",
        lambda name, params, seed: generate(name, params | SHRUNK[name], seed=seed),
    )
    assert main(["reproduce", paper, "--out", str(tmp_path), "--json"]) == 0
    claims = json.loads(capsys.readouterr().out)["claims"]
    assert sum(claim["ours"] is not None for claim in claims) >= max(5, len(claims) - 2)
    assert all(c["low"] <= c["ours"] <= c["high"] for c in claims if c["low"] is not None)
    assert all((tmp_path / paper / name).stat().st_size for name in [*FILES[paper], "report.md"])


def test_an_interval_is_students():
    assert cdnbench.Report.interval([1, 2, 3]) == pytest.approx((2, 4.302653 / 3**0.5))
