"""Writing the site's pages. `views` prepares what they show, and the templates lay it out."""

import hashlib
import re
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from cdnbench import __version__
from cdnbench.core import files
from cdnbench.core.errors import InputError
from cdnbench.core.text import counted, finite, number, percent, printable, quoted
from cdnbench.harness.store import slug
from cdnbench.leaderboard import columns
from cdnbench.leaderboard.board import Leaderboard, Ranking
from cdnbench.leaderboard.comparing import compare
from cdnbench.leaderboard.flags import marks
from cdnbench.leaderboard.plots import results
from cdnbench.leaderboard.ranking import gap
from cdnbench.leaderboard.site import plotting, views

_TEMPLATES = Path(__file__).parent / "templates"
_ASSETS = ("style.css", "sort.js", "plots.js", "compare.js")
_MARK = b'<meta name="generator" content="cdnbench'


def write_site(board: Leaderboard, folder: files.PathLike, *, repository: str = "") -> Path:
    """Write a leaderboard as a static site, which needs no server and no network.

    Args:
        board: From `load_leaderboard`. One from `rank` has no files, so no placement is drawn.
        folder: Where the pages go. It is made if need be.
        repository: The web address of the code, to which every page then links.

    Returns:
        The path of the front page.

    Raises:
        InputError: The folder cannot be written, or holds another site's front page, or
            `repository` is no web address.
    """
    if repository and not re.fullmatch(r"https?://\S+", repository):
        raise InputError(f"the repository {quoted(repository)} must be an address like https://...")
    root = Path(folder)
    front = root / "index.html"
    if front.is_file() and _MARK not in front.read_bytes():
        raise InputError(f"{front}: it belongs to another site (choose an empty folder)")
    files.make_folder(root)
    # Every name keeps its page, and the other pages list a method once.
    entries, instances = list(views.algorithms(board)), views.instances(board)
    board = board.listed()
    environment = _environment()
    environment.globals.update(board=board, scopes=views.scopes(board), repository=repository)

    def write(template: str, path: str, **shown: Any) -> None:
        up = "../" * path.count("/")
        page = environment.get_template(f"{template}.html").render(up=up, **shown)
        files.write_text(root / path, page)

    for view in views.scopes(board):
        write("suite", page_of("suites", view["scope"]), **view)
    for view in views.tracks(board):
        write("track", page_of("tracks", view["track"]), **view)
    for view in instances:
        path = page_of("instances", view["problem"].name, view["problem"].sha256)
        write("instance", path, **view, **views.drawn(board, view))
    for view in entries:
        write("algorithm", page_of("algorithms", view["label"]), **view)
    write("instances", "instances.html", instances=instances)
    write("compare", "compare.html", **views.comparisons(board))
    for name in _ASSETS:
        files.write_bytes(root / name, (_TEMPLATES / name).read_bytes())
    files.write_bytes(root / "plotly.min.js", plotting.library())
    write("index", front.name, instances=instances, **views.front(board))
    return front


def page_of(kind: str, name: str, identity: str = "") -> str:
    """The address of the page of `name`, in the folder `kind`. `identity` tells namesakes apart."""
    # A hash keeps apart the names that differ only in what a file's name cannot hold.
    digest = hashlib.sha256(f"{name}{identity}".encode(errors="replace")).hexdigest()[:8]
    return f"{kind}/{slug(name).lower()}-{digest}.html"


def anchor_of(ranking: Ranking) -> str:
    """Where `ranking` is on its track's page."""
    identity = ranking.scope + "".join(problem.sha256 for problem in ranking.instances)
    digest = hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:6]
    return f"{ranking.mode or 'ranking'}-{digest}"


def _gap_text(share: float | None) -> str:
    return "under 0.01%" if share is not None and share < 1e-4 else percent(share)


def _objective(value: float | None) -> str:
    """Enough digits to tell a record from a near miss."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1e6 <= abs(value) + 0.5 < 1e13 else f"{value:,.7g}"


def _lines(text: str) -> Markup:
    return escape(printable(text, lines=True))


def templates_in(folder: Path) -> jinja2.Environment:
    """The templates in `folder`, in whose pages users' text stays text."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )


def _environment() -> jinja2.Environment:
    environment = templates_in(_TEMPLATES)
    environment.filters.update(number=number, percent=percent, counted=counted, printable=printable)
    environment.filters.update(
        finite=finite,
        lines=_lines,
        gap_text=_gap_text,
        objective=_objective,
        plotly=plotting.figure,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(page_of=page_of, anchor_of=anchor_of, version=__version__)
    environment.globals.update(columns=columns, compare=compare, gap=gap, marks=marks)
    environment.globals.update(plots=results, matrix=views.matrix)
    return environment
