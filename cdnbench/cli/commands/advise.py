"""`cdnbench advise`."""

import argparse
import dataclasses
import os
import textwrap
from typing import Any

import cdnbench
from cdnbench.cli import options, output
from cdnbench.core.text import printable

_OTHER_FLAGS = (
    "It also takes the flags of import log and import table, such as --clients, --drop-unknown "
    "and --log-format: see cdnbench import log --help."
)
# The flags that pass to the importer and are worth showing here.
_IMPORTED = {
    "sites": "airport codes, as in IAD,FRA,SIN, or a table of sites",
    "origin": "the site that has every content",
    "storage": "of each other site: 200GB, or 5%% of the catalogue",
}


def arguments(parser: options.Parser) -> None:
    """Add the command's arguments to `parser`."""
    parser.epilog, add = _OTHER_FLAGS, parser.add_argument
    add("files", nargs="*", metavar="FILE", help="logs, folders of them, or tables with times")
    for name, text in _IMPORTED.items():
        add(f"--{name}", dest=f":{name}", metavar=name.upper(), help=text)
    add("--holdout", default="25%", help="the end to measure on, as in 1d (default: 25%%)")
    add("--replan", metavar="TIME", help="also try a plan that is renewed this often, as in 1d")
    add("--today", metavar="PLAN.csv", help="also try the present copies, by site and content")
    several: dict[str, Any] = {"action": "append", "default": []}
    add("--cache", metavar="NAMES", help="also try libCacheSim's, as in arc,sieve", **several)
    add("--html", metavar="PAGE.html", help="write the advice as one page")
    add("-o", "--output", metavar="DIR", help="write each site's lists to copy and to evict")
    add = parser.add_argument_group("what if").add_argument
    add("--storages", metavar="SIZES", help="the gain at each, as in 1%%,5%%,500GB", **several)
    add("--candidates", metavar="SITES", help="the best next site of these; implies --closures")
    add("--closures", action="store_true", help="the site that would be missed least")
    add("--outages", action="store_true", help="each site's outage, and who takes its load")
    options.add_common(parser)
    if not {"-h", "--help"} & set(parser.words):
        _add_imported(parser)


def _add_imported(parser: options.Parser) -> None:
    from cdnbench.advice.reading import IMPORTERS
    from cdnbench.cli.commands.importing import add_param
    from cdnbench.plugin.registry import load_plugins

    importers = [load_plugins().get("importers", name) for name in IMPORTERS]
    params = {param.name: param for importer in importers for param in importer.params}
    for name, param in params.items():
        if name not in _IMPORTED and not param.positional:
            add_param(parser, dataclasses.replace(param, required=False))


def run(args: argparse.Namespace) -> None:
    """Advise as `args` say."""
    given = {key[1:]: value for key, value in vars(args).items() if key.startswith(":")}
    inputs = [*args.files, args.today, args.candidates, *given.pop("demand", []), *given.values()]
    options.refuse_to_overwrite(args.html, *inputs)
    options.refuse_to_overwrite(args.output and os.path.join(args.output, "plan.csv"), *inputs)
    advice = cdnbench.advise(
        args.files,
        demand=getattr(args, ":demand", None),
        holdout=args.holdout,
        replan=args.replan,
        today=args.today,
        caches=args.cache,
        storages=args.storages,
        candidates=args.candidates,
        closures=args.closures,
        outages=args.outages,
        html=args.html,
        out=args.output,
        plugins=args.plugin,
        progress=output.note,
        **given,
    )
    if args.json:
        output.say_json(advice)
    else:
        _show(advice)
    for path in filter(None, (args.html, args.output)):
        output.note(f"Wrote {path}")
    if args.output and (verdict := advice["recommendation"])["winner"] != "plan":
        output.note(f"The lists are for {verdict['best_plan']}, against this advice")


def _show(advice: dict[str, Any]) -> None:
    from cdnbench.advice import tables

    log = advice["log"].items()
    output.say_fields({key: f"{n:,}" if isinstance(n, int) else n for key, n in log})
    _say_paragraph(tables.method(advice))
    for shown in tables.strategies(advice), *tables.what_ifs(advice):
        _say_paragraph([f"{shown.title}.", shown.note])
        output.say_fitted(shown.columns, shown.rows, left=1)
    output.say(f"\n{advice['recommendation']['headline']}")
    _say_paragraph(advice["recommendation"]["reasons"])


def _say_paragraph(sentences: list[str]) -> None:
    output.say(
        "\n" + textwrap.fill(printable(" ".join(sentences)), min(output.console().width, 100))
    )
