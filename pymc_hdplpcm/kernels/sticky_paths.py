"""The likeliest path through `count` options a snapshot, or a draw of one.

A path has the log weight of its (time, option) `scores`, and of `stays[t]` if it keeps its option
into snapshot t. Both use up `scores`.
"""

import math

from pymc_hdplpcm.kernels.jit import helper, inline
from pymc_hdplpcm.kernels.shapes import Floats, Ints

_NEGLIGIBLE = 37.0  # a term that is smaller by this logarithm is lost in rounding


@helper
def likeliest_path(scores: Floats, count: int, stays: Floats, path: Ints) -> None:
    """Viterbi's recursion."""
    for t in range(len(path)):
        path[t] = 0
        for k in range(count):
            if t:
                scores[t, k] += max(scores[t - 1, k], scores[t - 1, path[t - 1]] - stays[t])
            if scores[t, k] > scores[t, path[t]]:
                path[t] = k
    for t in range(len(path) - 1, 0, -1):
        if scores[t - 1, path[t]] >= scores[t - 1, path[t - 1]] - stays[t]:
            path[t - 1] = path[t]


@helper
def draw_path(scores: Floats, count: int, stays: Floats, uniforms: Floats, path: Ints) -> None:
    """Forward filtering and backward sampling, in logarithms.

    A step has the weight exp(−stays) to any option, and 1 − exp(−stays) more to the same one.
    """
    for t in range(1, len(path)):
        changing = _log_sum(scores[t - 1], count) - stays[t]
        rest = math.log(-math.expm1(-stays[t])) if stays[t] > 0 else -math.inf
        for k in range(count):
            staying = scores[t - 1, k] + rest
            scores[t, k] += max(staying, changing)
            if abs(staying - changing) < _NEGLIGIBLE:
                scores[t, k] += math.log1p(math.exp(-abs(staying - changing)))
    for t in range(len(path) - 1, -1, -1):
        if t + 1 < len(path):
            scores[t, path[t + 1]] += stays[t + 1]
        total, left, path[t] = _log_sum(scores[t], count), uniforms[t], 0
        while path[t] < count - 1:
            if total - scores[t, path[t]] < _NEGLIGIBLE:
                left -= math.exp(scores[t, path[t]] - total)
            if left < 0:
                break
            path[t] += 1


@inline
def _log_sum(values: Floats, count: int) -> float:
    top, total = -math.inf, 0.0
    for k in range(count):
        top = max(top, values[k])
    for k in range(count):
        if top - values[k] < _NEGLIGIBLE:
            total += math.exp(values[k] - top)
    return top + math.log(total)
