"""Instances of `traffic`: the city of Aioffi et al., and two stress tests with finite storage."""

from cdnbench import Generator, hookimpl
from cdnbench_builtin.generators.traffic.mobile import MOBILE
from cdnbench_builtin.generators.traffic.stress import FLASH_CROWD, FOLLOW_THE_SUN


@hookimpl
def cdnbench_generators() -> list[Generator]:
    return [MOBILE, FOLLOW_THE_SUN, FLASH_CROWD]
