import numpy as np
import pytest

import cdnbench
from tests.support import public_data, solved


def imported(folder, kind, text, **options):
    (path := folder / "sample.txt").write_text(text)
    return cdnbench.import_instance(kind, str(path), **options)


def test_the_last_cost_of_a_repeated_edge_holds(tmp_path):
    assert imported(tmp_path, "orlib-pmed", "2 2 1\n1 2 3\n2 1 8").distance[0, 1] == 8


def test_a_warehouse_cost_is_for_all_of_a_demand_and_rows_may_wrap(tmp_path):
    text = "2 1\ncapacity 75.\ncapacity 0.\n4\n8.\n20."
    assert imported(tmp_path, "orlib-cap", text, capacity=9).distance.tolist() == [[2, 5]]


def test_the_data_centre_is_the_origin_and_repeated_requests_add_up(tmp_path):
    instance = imported(tmp_path, "hashcode", "1 1 2 1 9\n5\n100 1\n0 10\n0 0 3\n0 0 4")
    assert cdnbench.score(instance, [[0], [1]]).objective == 700
    assert cdnbench.score(instance, [[1], [1]]).objective == 70


@pytest.mark.parametrize("name", ["me_at_the_zoo", "videos_worth_spreading"])
def test_a_hash_code_objective_is_the_wait_that_the_raw_file_gives(name):
    path = public_data(f"hashcode/{name}.in")
    record = solved(cdnbench.import_instance("hashcode", str(path)), "greedy-add")
    held, numbers = record.solution.period(0), map(int, path.read_text().split())

    def take(count):
        return [next(numbers) for _ in range(count)]

    videos, endpoints, requests, caches, capacity = take(5)
    assert (held[:caches] @ np.array(take(videos)) <= capacity).all()
    latencies = []
    for _ in range(endpoints):
        centre, count = take(2)
        latencies.append([(caches, centre), *(take(2) for _ in range(count))])
    wait = sum(
        count * min(latency for site, latency in latencies[endpoint] if held[site, video])
        for video, endpoint, count in (take(3) for _ in range(requests))
    )
    assert record.objective == wait


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("orlib-pmed", "2 1 1\n1 3 4", "line 2: node .* at most 2"),
        ("orlib-pmed", "2 2 1\n1 2 4", "line 2: .*truncated"),
        ("orlib-cap", "1 1\ncapacity 5\n1 1", "line 2: .*--capacity"),
        ("hashcode", "2 1 1\n1 2 4", "line 1: .*another format"),
    ],
)
def test_bad_input_is_named_by_file_line_and_cause(tmp_path, kind, text, message):
    with pytest.raises(cdnbench.InputError, match=f"sample.txt {message}"):
        imported(tmp_path, kind, text)
