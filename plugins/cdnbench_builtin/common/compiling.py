"""How the kernels are compiled.

With tuples of many arrays, numba's reference counting and its wrappers for Python and C would take
much of the time to compile and to run. So a function gets only the wrapper that it needs, and
counts references only with `allocates=True`, which it needs to make, copy or return an array.
Division by 0 gives inf or NaN, as in NumPy. Other options go to numba.
"""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import register_jitable

#: For `fastmath`. These let sums be vectorised, and leave the meaning of inf alone.
FAST_SUMS = {"reassoc", "contract", "nsz"}
#: The same for a loop with `min` or `max`, which must then meet no NaN.
FAST_EXTREMES = {*FAST_SUMS, "nnan"}
_ALWAYS = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


def _decorator(jit: Callable[..., Any], **defaults: Any) -> Callable[..., Any]:
    def decorate(function: Any = None, /, *, allocates: bool = False, **options: Any) -> Any:
        compiled = jit(**_ALWAYS | defaults | options, _nrt=allocates)
        return compiled(function) if function else compiled

    return decorate


#: For a function that Python calls.
kernel = _decorator(njit, cache=True, nogil=True)
#: For one that only kernels call.
subkernel = _decorator(register_jitable)
#: For a large one that both kinds call, as a subkernel is compiled anew for each kind of caller.
#: This is compiled anew for each constant that it is given, and Python must never call it.
shared_subkernel = _decorator(njit, no_cpython_wrapper=True)
#: For a small one in an inner loop.
inlined = _decorator(register_jitable, forceinline=True)
