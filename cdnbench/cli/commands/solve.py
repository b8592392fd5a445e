import argparse
import atexit
import gc

import cdnbench
from cdnbench.cli import options, output


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="a file, or the name of an instance of a suite")
    add("-a", "--algorithm", default="auto", metavar="NAME", help="default: auto")
    options.add_params(parser, "a parameter of the algorithm (repeatable)")
    add("--seed", type=int, default=0, help="default: 0")
    options.add_limits(parser)
    add("--threads", type=int, default=1, metavar="N", help="cores that it may use (default: 1)")
    add("-o", "--output", metavar="SOLUTION.h5", help="write the solution to this file")
    add("--in-process", action="store_true", help="for a debugger: no child process, no limits")
    options.add_common(parser)


def run(args: argparse.Namespace) -> int:
    from cdnbench.harness.spawning import worker_ahead

    if args.in_process:
        return _solve(args)
    # This process only imports and waits. Collecting would slow its start, and its exit.
    atexit.register(gc.freeze)
    gc.disable()
    try:
        with worker_ahead(args.threads):
            return _solve(args)
    finally:
        # That makes all objects old, or the first collection would go through them all at once.
        gc.freeze()
        gc.unfreeze()
        gc.enable()


def _solve(args: argparse.Namespace) -> int:
    from cdnbench.core import files
    from cdnbench.core.text import percent
    from cdnbench.core.units import format_bytes
    from cdnbench.leaderboard.flags import marks
    from cdnbench.leaderboard.ranking import gap

    options.refuse_to_overwrite(args.output, args.instance, *args.plugin)
    instance = options.instance(args)
    if args.output:
        files.check_writable(args.output)
    record = cdnbench.solve(
        instance,
        args.algorithm,
        dict(options.pairs(args.param)),
        seed=args.seed,
        time_limit=args.time_limit,
        memory_limit=args.memory_limit,
        plugins=args.plugin,
        in_process=args.in_process,
        threads=args.threads,
        log=lambda text: output.note(text.rstrip("\n")),
    )
    if args.output and record.solution is not None:
        cdnbench.write_solution(record.solution, args.output, instance)
    if args.json:
        output.say_json(record.to_json())
        return record.status != "ok"
    if record.traceback.startswith("Traceback"):
        output.note(record.traceback.rstrip())
    above = gap(record.objective, record.bound)
    output.say_fields(
        {
            "instance": f"{record.instance} ({record.track})",
            "algorithm": record.label + " (online)" * record.online,
            "status": ", ".join([record.status, *marks(record)]),
            "message": record.message,
            "objective": record.objective,
            "bound": record.bound,
            "gap": None if above is None else percent(above),
            **{name: f"{value:.6g}" for name, value in (record.metrics or {}).items()},
            **{name: f"{value:.6g}" for name, value in record.extra_metrics.items()},
            "seconds": f"{record.seconds:.3f}",
            "cpu seconds": None if record.cpu_seconds is None else f"{record.cpu_seconds:.2f}",
            "peak memory": format_bytes(record.peak_memory) if record.peak_memory else None,
            "solution": args.output if record.solution else None,
        }
    )
    return record.status != "ok"
