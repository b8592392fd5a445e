"""The `queueing` track at Yang et al.'s size: 150 clients, 30 sites and 200 contents."""

from common import main, percent, table

import cdnbench

RUNS = [
    ("greedy-drop", "printed"),
    ("tabu", "printed"),
    ("greedy-drop", "mended"),
    ("tabu", "mended"),
]
# Storage, μ and the most requests a second from a client.
SETTINGS = [(30, 300, 40), (60, 360, 40), (30, 300, 10), (45, 330, 10), (60, 360, 10)]


def methods():
    def rows():
        for seed, setting in enumerate(SETTINGS, 9000):
            params = dict(zip(("storage", "capacity", "client_rate"), setting, strict=True))
            instance = cdnbench.generate("queueing", params, seed=seed)
            ours = cdnbench.solve(instance, time_limit=10)
            others = [
                cdnbench.solve(instance, name, {"rule": rule}, time_limit=60) for name, rule in RUNS
            ]
            cells = [
                f"{percent(run.objective, ours.objective)}, {run.seconds:.2f} s" for run in others
            ]
            yield [", ".join(map(str, setting)), *cells, percent(ours.objective, ours.bound)]

    columns = [
        "storage, μ, rate",
        *(f"{name}, {rule}" for name, rule in RUNS),
        "auto above its bound",
    ]
    table("Above auto's objective in 10 s (none: infeasible)", columns, rows())


if __name__ == "__main__":
    main(methods)
