import argparse

import cdnbench
from cdnbench.cli import options, output


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paper", metavar="PAPER", help="bartolini, neves, yang, aioffi or nguyen")
    add("--full", action="store_true", help="the paper's own sizes, and more samples")
    add("--out", default="reproductions", metavar="DIR", help="default: reproductions")
    options.add_common(parser)


def run(args: argparse.Namespace) -> None:
    output.note(f"Rerunning the experiments, which takes {'minutes' if args.full else 'a minute'}.")
    report = cdnbench.reproduce(args.paper, full=args.full, out=args.out, plugins=args.plugin)
    if args.json:
        output.say_json(report.to_json())
        return
    output.say(report.title)
    rows = [[c.claim, c.paper, c.ours_text, str(c.samples), c.note] for c in report.claims]
    columns = ["claim", "paper", "ours [95% interval]", "samples", "note"]
    output.console().print(output.table(columns, rows))
    output.say(f"The tables, the plots and report.md are in {report.folder}")
