import argparse

import cdnbench
from cdnbench.cli import options, output


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paper", metavar="PAPER", help="bartolini, neves, yang, aioffi or nguyen")
    add("--full", action="store_true", help="the paper's own sizes, and more samples")
    add("--samples", type=int, metavar="N", help="draw this many instances for each setting")
    add("--out", default="reproductions", metavar="DIR", help="default: reproductions")
    options.add_common(parser)


def run(args: argparse.Namespace) -> None:
    from cdnbench.plugin.report import claims_table

    length = "up to an hour" if args.full else "a few minutes"
    output.note(f"Rerunning the experiments, which takes {length}.")
    report = cdnbench.reproduce(
        args.paper, full=args.full, samples=args.samples, out=args.out, plugins=args.plugin
    )
    if args.json:
        output.say_json(report.to_json())
        return
    output.say(report.title)
    output.console().print(output.table(*claims_table(report)))
    output.say(f"The tables, the plots and report.md are in {report.folder}")
