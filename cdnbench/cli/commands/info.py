import argparse

from cdnbench.cli import options


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE")
    options.add_common(parser)


def run(args: argparse.Namespace) -> None:
    from cdnbench.cli.describing import show

    show(options.instance(args), args.json, full=True)
