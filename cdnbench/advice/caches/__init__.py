"""Cache policies. Each takes one site's requests in order, the contents' sizes and the room."""

from collections.abc import Callable
from functools import partial

from cdnbench.advice.caches import gdsf, lru, reference, s3_fifo
from cdnbench.core.fields import Array, Floats
from cdnbench.core.text import quoted
from cdnbench.plugin.params import check_known

Policy = Callable[[Array, Floats, float], Array]
BUILT_IN: dict[str, Policy] = {"lru": lru.lru, "s3-fifo": s3_fifo.s3_fifo, "gdsf": gdsf.gdsf}


def policy(name: str) -> Policy:
    if name in BUILT_IN:
        return BUILT_IN[name]
    check_known(name, [*BUILT_IN, *reference.CLASSES], f"--cache {quoted(name)} is no cache policy")
    reference.library()
    return partial(reference.simulate, reference.CLASSES[name])
