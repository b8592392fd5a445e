"""A ranking as rows of text, for every kind of table."""

import re
from collections.abc import Iterable, Sequence

from cdnbench.core.score import METRICS
from cdnbench.core.text import counted, number, percent, quoted
from cdnbench.leaderboard.board import Leaderboard, Ranking, Standing
from cdnbench.plugin.params import check_known

NAMES: tuple[str, ...] = ("#", "algorithm")
QUALITY: tuple[str, ...] = ("95% interval", "to best", "to bound", "tried", "ok", "seconds")
USUAL = ("score", *QUALITY, *METRICS)
LEGEND = (
    "score: the reference objective over the run's, and 0 for a failure or a skip. to best, to "
    "bound: how far above the best known objective and lower bound. Gaps, seconds and metrics are "
    "means over ok runs. Times, bounds and the claim to be online are self-reported."
)


def caption(ranking: Ranking) -> str:
    """The title of `ranking`, with what it was run on."""
    scope = f", {ranking.scope}" if ranking.scope else ""
    return f"{ranking.title} ({counted(len(ranking.instances), 'instance')}{scope})"


def choose(asked: Iterable[str], known: Sequence[str]) -> list[str]:
    """The `known` columns that are `asked` for. A hyphen stands for a space or an underscore."""

    def word(name: str) -> str:
        return re.sub("[ _]", "-", name.strip().lower().removeprefix("95% "))

    by_word, chosen = {word(name): name for name in reversed(known)}, []
    for name in [asked] if isinstance(asked, str) else asked:
        check_known(word(name), list(map(word, known)), f"the column {quoted(name)} is unknown")
        chosen.append(name if name in known else by_word[word(name)])
    return list(dict.fromkeys(chosen))


def figures(board: Leaderboard, asked: Iterable[str]) -> list[str]:
    """The columns of the rankings of `board` that are `asked` for, besides those of every table."""
    metrics = (name for r in board.rankings for one in r.standings for name in one.metrics)
    always = (*NAMES, "flags")
    chosen = choose(asked, list(dict.fromkeys((*USUAL, "cpu seconds", *metrics, *always))))
    return [name for name in chosen if name not in always] or ["score"] * bool(chosen)


def shown(ranking: Ranking, chosen: Sequence[str]) -> tuple[str, ...]:
    """The columns of a table of the `chosen` figures. If `ranking` has flags, it shows them."""
    flags = ["flags"] * any(standing.flags for standing in ranking.standings)
    return (*NAMES, chosen[0], *flags, *chosen[1:])


def footnotes(ranking: Ranking) -> list[str]:
    """A sentence for each flag in `ranking`."""
    return [
        f"{standing.label}, {word}: {sentence}"
        for standing in ranking.standings
        for word, sentence in standing.flags.items()
    ]


def rows(ranking: Ranking, names: Sequence[str]) -> list[list[str]]:
    """A row for each standing of `ranking`, with the columns in `names`."""
    every = (cells(ranking, standing) for standing in ranking.standings)
    return [[row.get(name, "-") for name in names] for row in every]


def cells(ranking: Ranking, standing: Standing) -> dict[str, str]:
    """The text of every column, for `standing` in `ranking`."""
    return {
        **{name: number(standing.metrics.get(name)) for name in (*METRICS, *standing.metrics)},
        "#": str(ranking.place(standing)),
        "algorithm": " = ".join([standing.label, *standing.aliases]),
        "score": f"{standing.score:.4f}",
        "flags": ", ".join(standing.flags),
        "95% interval": f"{standing.low:.3f}-{standing.high:.3f}",
        "to best": percent(standing.gap_to_best),
        "to bound": percent(standing.gap_to_bound),
        "tried": f"{standing.covered}/{len(ranking.instances)}",
        "ok": f"{standing.success:.0%}",
        "seconds": "-" if standing.seconds is None else f"{standing.seconds:.2f}",
        "cpu seconds": number(standing.cpu_seconds, 3),
        "unserved": percent(standing.metrics.get("unserved")),
    }
