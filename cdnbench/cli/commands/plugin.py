import argparse
import collections
import itertools
import shlex

import cdnbench
from cdnbench.cli import options, output


def arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    new = actions.add_parser("new", help="write a package with a working algorithm and a test")
    new.add_argument("name", metavar="NAME", help="the algorithm's name")
    new.add_argument("-o", "--output", metavar="DIR", help="default: NAME")
    options.add_common(new)
    test = actions.add_parser("test", help="run the conformance checks")
    add = test.add_argument
    add("name", metavar="NAME", help="an algorithm, a generator, a plugin, or a plugin's .py file")
    add(
        "--instance",
        action="append",
        default=[],
        help="check on this instance (repeatable; default: one of the quick suite's a track)",
    )
    add("--time-limit", type=float, default=2.0, metavar="SECONDS", help="default: 2")
    options.add_common(test)


def run(args: argparse.Namespace) -> int:
    return _new(args) if args.action == "new" else _test(args)


def _new(args: argparse.Namespace) -> int:
    folder = cdnbench.new_plugin(args.name, args.output)
    if args.json:
        output.say_json({"name": args.name, "folder": str(folder)})
    else:
        # pip takes a bare name for one in its index.
        path = str(folder) if folder.is_absolute() else f"./{folder}"
        output.say(f"Wrote {folder}. Next:")
        output.say(f"  pip install -e {shlex.quote(path)}\n  cdnbench plugin test {args.name}")
    return 0


def _test(args: argparse.Namespace) -> int:
    findings = cdnbench.check_plugin(
        args.name, args.instance, time_limit=args.time_limit, plugins=args.plugin
    )
    counts = collections.Counter(finding.verdict for finding in findings)
    if args.json:
        output.say_json([finding._asdict() for finding in findings])
        return counts["failed"] > 0
    for (name, instance), group in itertools.groupby(findings, lambda f: (f.plugin, f.instance)):
        output.say(f"{name} on {instance}" if instance else name)
        found = list(group)
        if passed := [finding.check for finding in found if finding.verdict == "passed"]:
            output.say(f"  passed: {', '.join(passed)}")
        for finding in found:
            if finding.verdict != "passed":
                output.say(f"  {finding.verdict}: {finding.check}: {finding.message}")
    output.say(f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")
    return counts["failed"] > 0
