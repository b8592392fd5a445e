import argparse
from collections.abc import Mapping, Sequence
from typing import Any

import cdnbench
from cdnbench.cli import options, output

_COLUMNS = {
    "algorithms": ("tracks", "online", "params", "summary"),
    "generators": ("params", "summary"),
    "importers": ("summary",),
    "tracks": ("dynamic", "summary"),
    "suites": ("instances", "time_limit", "seeds", "summary"),
    "metrics": ("summary",),
    "papers": ("summary",),
}
_LONG = ("recipe", "sha256", "published", "about")


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", nargs="?", choices=list(_COLUMNS), help="default: all kinds")
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="show this one in full; or a suite's folder"
    )
    options.add_common(parser)


def run(args: argparse.Namespace) -> None:
    from cdnbench.operations.catalogue import find

    if args.name:
        found = {args.kind: [find(args.kind, args.name, args.plugin)]}
    else:
        kinds = [args.kind] if args.kind else list(_COLUMNS)
        found = {kind: cdnbench.available(kind, plugins=args.plugin) for kind in kinds}
    if args.json:
        output.say_json([item for items in found.values() for item in items])
    elif args.name:
        _in_full(found[args.kind][0])
    elif args.kind:
        _table(found[args.kind], ("name", *_COLUMNS[args.kind]))
    else:
        for kind, items in found.items():
            output.say(f"{kind}\n  {', '.join(item['name'] for item in items)}")
        output.note("`cdnbench list KIND` says more, and `cdnbench list KIND NAME` all.")


def _in_full(item: Mapping[str, Any]) -> None:
    nested = [key for key, value in item.items() if _is_table(value)]
    output.say_fields({key: _cell(key, value) for key, value in item.items() if key not in nested})
    for key in nested:
        columns = [column for column in item[key][0] if column not in _LONG]
        if key == "instances":
            # Names and figures are copied from here. The other tables' sentences may wrap.
            output.say_fitted(columns, ([_cell(c, row[c]) for c in columns] for row in item[key]))
        else:
            output.say()
            _table(item[key], columns)


def _table(items: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    rows = ([_cell(column, item[column]) for column in columns] for item in items)
    output.console().print(output.table([name.replace("_", " ") for name in columns], rows))


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _cell(column: str, value: Any) -> str:
    if column == "instances":
        return str(len(value))
    if _is_table(value):
        return " ".join(f"{row['name']}={_cell('', row['default'])}" for row in value)
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
