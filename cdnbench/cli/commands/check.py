import argparse

import cdnbench
from cdnbench.cli import options, output


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE")
    parser.add_argument(
        "solution", nargs="?", metavar="SOLUTION", help="a solution file, or a plan as from export"
    )
    options.add_common(parser)


def run(args: argparse.Namespace) -> int:
    instance = options.instance(args)
    if args.solution is None:
        if args.json:
            about = {"name": instance.name, "track": instance.track, "sha256": instance.sha256}
            output.say_json({"valid": True, **about})
        else:
            output.say(f"{args.instance} is a valid {instance.track} instance")
        return 0
    score = cdnbench.check(instance, args.solution, plugins=args.plugin)
    if args.json:
        output.say_json(score.to_json())
    elif score.feasible:
        metrics = {**(score.metrics or {}), **score.extra_metrics}
        shown = {name: f"{value:.6g}" for name, value in metrics.items()}
        output.say_fields({"feasible": "yes", "objective": score.objective, **shown})
    else:
        output.say("infeasible")
        for violation in score.violations:
            output.say(f"  {violation}")
    return not score.feasible
