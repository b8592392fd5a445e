import argparse

import cdnbench
from cdnbench.cli import options


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("generator", metavar="NAME", help="`cdnbench list generators NAME` shows its parameters")
    options.add_params(parser, "a parameter of the generator (repeatable)")
    add("--seed", type=int, default=0, help="default: 0")
    add("-o", "--output", required=True, metavar="OUT.h5")
    options.add_common(parser)


def run(args: argparse.Namespace) -> None:
    from cdnbench.cli.describing import save

    params = dict(options.pairs(args.param))
    options.refuse_to_overwrite(args.output, *params.values(), *args.plugin)
    save(cdnbench.generate(args.generator, params, seed=args.seed, plugins=args.plugin), args)
