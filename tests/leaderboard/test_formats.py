import csv
import io
import json
import shutil

import pytest

import cdnbench
from cdnbench.cli import main
from tests.leaderboard.support import NAMES


@pytest.fixture
def printed(study, capsys):
    def printed(*words):
        assert main(["leaderboard", "board", *words]) == 0
        return capsys.readouterr().out

    return printed


def test_names_stay_text_in_the_terminal_and_in_json(printed):
    terminal, standings = printed(), json.loads(printed("--json"))["rankings"][0]["standings"]
    assert all(f" {name} " in terminal for name in NAMES)
    assert set(NAMES) < {standing["algorithm"] for standing in standings}


def test_names_stay_text_in_csv(printed):
    rows = list(csv.DictReader(io.StringIO(printed("--format", "csv"))))
    assert {"<script>", "'=1+1", "a_b|c"} < {row["algorithm"] for row in rows}
    assert float(rows[0]["distance"]) > 0


def test_names_stay_text_in_markdown_and_latex(printed, study):
    markdown = printed("--format", "markdown")
    assert all(f"| {cell} |" in markdown for cell in ("&lt;script&gt;", "=1+1", r"a\_b\|c"))
    printed("-o", "table.tex")
    latex = (study / "table.tex").read_text()
    assert r"& \textless{}script\textgreater{} &" in latex and r"& a\_b\textbar{}c &" in latex
    assert r"95\% interval" in latex


def test_a_run_in_two_folders_counts_once(study):
    alone, merged = (cdnbench.load_leaderboard(f) for f in ("board", ["results", "board"]))
    assert len(merged.records) == len(alone.records) == 20 and not merged.notes


def test_two_submissions_that_share_a_name_are_ranked_apart(study):
    shutil.copytree("board/pair/popularity", rival := study / "board/pair/rival")
    data = json.loads((rival / "submission.json").read_text())
    data["runs"][0]["objective"] *= 2
    (rival / "submission.json").write_text(json.dumps(data))
    board = cdnbench.load_leaderboard("board")
    labels = {standing.label for standing in board.rankings[0].standings}
    assert {"popularity", "popularity[from pair/rival]"} < labels and "apart" in board.notes[0]
