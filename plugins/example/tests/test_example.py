import cdnbench


def test_a_site_buys_once_its_misses_add_up_to_a_copy_and_drops_when_idle():
    instance = cdnbench.Instance(
        track="traffic",
        distance=[[5, 0]],
        site_distance=[[0, 5], [5, 0]],
        size=[10],
        request_size=1,
        origin=0,
        duration=[1] * 6,
        demand=cdnbench.Demand([0] * 3, [0] * 3, [6] * 3, period=[0, 1, 2]),
    )
    record = cdnbench.solve(instance, "ski-rental", {"patience": 2}, in_process=True)
    assert [record.solution.period(t)[1, 0] for t in range(6)] == [0, 0, 1, 1, 1, 0]


def test_the_plugin_conforms():
    ring = cdnbench.generate("ring", {"sites": 5, "periods": 10})
    assert {finding.verdict for finding in cdnbench.check_plugin("example", [ring])} == {"passed"}
