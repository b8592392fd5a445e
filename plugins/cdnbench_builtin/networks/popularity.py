"""How requests are shared among contents."""

import numpy as np

from cdnbench.toolkit import Floats


def zipf(count: int, exponent: float) -> Floats:
    """Shares that add up to 1, the largest first: that of rank r goes as 1 / r ** exponent."""
    weight = np.arange(1.0, count + 1) ** -exponent
    return weight / weight.sum()
