import argparse

import cdnbench
from cdnbench.cli import options, output


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", nargs="?", default="results", metavar="RESULTS", help="default: results")
    add(
        "-a",
        "--algorithm",
        action="append",
        default=[],
        metavar="NAME",
        help="a name, or a label such as tabu[tenure=5] (default: each, in a folder of its own)",
    )
    add("--suite", metavar="SUITE", help="a name or a folder (default: the one that was run)")
    add("--time-limit", type=float, metavar="SECONDS", help="choose among runs of several limits")
    add("-o", "--out", default="leaderboard", metavar="DIR", help="default: leaderboard")
    options.add_common(parser)


def run(args: argparse.Namespace) -> None:
    folders = cdnbench.submit(
        args.algorithm,
        args.results,
        suite=args.suite,
        time_limit=args.time_limit,
        out=args.out,
        plugins=args.plugin,
    )
    if args.json:
        output.say_json(list(map(str, folders)))
        return
    for folder in folders:
        output.say(f"Wrote {folder}")
