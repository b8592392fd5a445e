"""The advice as one page, which needs no other file, no network and no script."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cdnbench import __version__
from cdnbench.advice import tables
from cdnbench.advice.page import charts
from cdnbench.core import files
from cdnbench.core.text import counted
from cdnbench.core.trace import Trace
from cdnbench.leaderboard.plots.drawing import svg
from cdnbench.leaderboard.site.building import templates_in


def write_page(advice: dict[str, Any], trace: Trace, path: files.PathLike) -> None:
    """`trace` gives the places for the map."""
    environment = templates_in(Path(__file__).parent)
    environment.filters.update(counted=counted, size=tables.size_spelling(advice["sized"]))
    environment.globals.update(tables=tables, charts=charts, image=_image, version=__version__)
    page = environment.get_template("advice.html").render(advice=advice, trace=trace)
    files.write_text(path, page)


def _image(draw: Callable[..., None], *shown: Any) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg(draw, *shown)).decode()}"
