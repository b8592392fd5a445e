import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import event

from cdnbench_builtin.common.compiling import FAST_SUMS, TESTED_NUMBA, inlined, kernel, subkernel

on_tested_numba = pytest.mark.skipif(
    not TESTED_NUMBA[0] <= numba.version_info.short <= TESTED_NUMBA[1],
    reason="this numba uses its own pipeline",
)


@inlined
def clipped(value, most):
    return min(value, most)


@subkernel
def total(values, most):
    result = 0.0
    for value in values:
        if value < 0:
            raise ValueError("negative")
        result += clipped(value, most)
    return result


@subkernel(allocates=True)
def longer(first, second):
    return first if len(first) > len(second) else np.concatenate((first, second))


def test_a_kernel_runs_nested_subkernels_and_passes_on_their_errors():
    halved = kernel(cache=False)(lambda values: total(values, 2.0) / 2)
    assert halved(np.array([1.0, 5.0, 2.0])) == 2.5
    with pytest.raises(ValueError, match="negative"):
        halved(np.array([1.0, -1.0]))


def test_arrays_that_pass_through_kernels_are_neither_leaked_nor_freed_early():
    inner = kernel(cache=False, allocates=True)(lambda a, b: longer(a, b))
    outer = kernel(cache=False, allocates=True)(lambda a, b: longer(inner(a, b), b))
    short, long = np.ones(1), np.arange(3.0)
    assert outer(short, long).tolist() == [1, 0, 1, 2]
    before = sys.getrefcount(short), sys.getrefcount(long)
    for _ in range(10):
        assert outer(long, short).tolist() == [0, 1, 2]
    assert (sys.getrefcount(short), sys.getrefcount(long)) == before


@on_tested_numba
def test_a_subkernel_is_compiled_once_for_callers_of_every_kind():
    @subkernel
    def inner(value):
        return value + 1

    @subkernel(fastmath=FAST_SUMS)
    def middle(value):
        return 2 * inner(value)

    outer = kernel(cache=False)(lambda value: middle(value) + inner(value) + inner(7))
    with event.install_recorder("numba:run_pass") as passes:
        assert outer(1) == 14
    begun = [one.data for _, one in passes.buffer if one.is_start]
    lowered = [one["qualname"] for one in begun if one["name"].startswith("native_lowering")]
    assert [name.rpartition(".")[2] for name in lowered] == ["inner", "middle", "<lambda>"]


def test_an_untested_numba_compiles_with_its_own_pipeline():
    program = """
import sys, numba
numba.version_info = numba.version_info._replace(short=(9, 0))
from cdnbench_builtin.common.compiling import kernel, subkernel
double = subkernel(lambda value: 2 * value)
print(kernel(cache=False)(lambda value: double(value))(4), "pipelines" in str(list(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["8", "False"], done.stderr
