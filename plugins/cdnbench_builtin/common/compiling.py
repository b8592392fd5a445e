"""How the kernels are compiled.

With tuples of many arrays, numba's reference counting and its wrappers for Python and C would take
much of the time to compile and to run. So a function gets only the wrapper that it needs, and
counts references only with `allocates=True`, which it needs to make, copy or return an array.
Division by 0 gives inf or NaN, as in NumPy. Other options go to numba.
"""

from collections.abc import Callable
from typing import Any

from numba import njit, version_info
from numba.extending import register_jitable

#: For `fastmath`. These let sums be vectorised, and leave the meaning of inf alone.
FAST_SUMS = {"reassoc", "contract", "nsz"}
#: The same for a loop with `min` or `max`, which must then meet no NaN.
FAST_EXTREMES = {*FAST_SUMS, "nnan"}
_ALWAYS = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
#: The first and last numba that `pipelines.py` was tested on. Any other uses its own pipeline.
TESTED_NUMBA = (0, 66), (0, 68)

_KERNEL: dict[str, Any] = {"cache": True, "nogil": True}
_SUBKERNEL: dict[str, Any] = {}
if TESTED_NUMBA[0] <= version_info.short <= TESTED_NUMBA[1]:
    from cdnbench_builtin.common import pipelines

    _KERNEL["pipeline_class"] = pipelines.KernelCompiler
    _SUBKERNEL["pipeline_class"] = pipelines.SubkernelCompiler


def _decorator(jit: Callable[..., Any], **defaults: Any) -> Callable[..., Any]:
    def decorate(function: Any = None, /, *, allocates: bool = False, **options: Any) -> Any:
        compiled = jit(**_ALWAYS | defaults | options, _nrt=allocates)
        return compiled(function) if function else compiled

    return decorate


#: For a function that Python calls.
kernel = _decorator(njit, **_KERNEL)
#: For one that only kernels call. It cannot `print`.
subkernel = _decorator(register_jitable, **_SUBKERNEL)
#: For a small one in an inner loop.
inlined = _decorator(register_jitable, **_SUBKERNEL, forceinline=True)
