"""The white noise in a signal."""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import read_only

_FEWEST, _MOST = 8, 68
"""The samples that a window needs, and those of it from which its noise is judged."""


def window_noise(stress: Floats, edges: Ints) -> Floats:
    """The variance of the white noise in each window, from fourth differences, which waves hardly have."""
    return _window_noise(read_only(stress), edges)


@kernel
def _window_noise(x: Floats, edges: Ints) -> Floats:
    noise = np.full(len(edges) - 1, np.nan)
    for w in range(len(noise)):
        own, total = x[edges[w] : min(edges[w + 1], edges[w] + _MOST)], 0.0
        if len(own) >= _FEWEST:
            for i in range(len(own) - 4):
                total += (own[i] + own[i + 4] - 4 * (own[i + 1] + own[i + 3]) + 6 * own[i + 2]) ** 2
            noise[w] = total / 70 / (len(own) - 4)
    return noise
