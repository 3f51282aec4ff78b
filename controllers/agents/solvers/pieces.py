"""A convex, piecewise linear function as its pieces, sorted by slope.

They are slopes[head:tail] and lengths[head:tail], so that trimming the ends moves no data.
"""

from ....core.arrays import Array
from ....core.compiled import compiled


@compiled(inline="always")
def insert(slopes: Array, lengths: Array, tail: int, at: int, slope: float, length: float) -> int:
    """Put a piece in at this place, and return the new tail."""
    for n in range(tail, at, -1):
        slopes[n], lengths[n] = slopes[n - 1], lengths[n - 1]
    slopes[at], lengths[at] = slope, length
    return tail + 1


@compiled(inline="always")
def below(slopes: Array, lengths: Array, at: int, tail: int, slope: float) -> tuple[int, float]:
    """Where the pieces from `at` on that have a lower slope end, and their total length."""
    length = 0.0
    while at < tail and slopes[at] < slope:
        length += lengths[at]
        at += 1
    return at, length


@compiled(inline="always")
def trim(lengths: Array, head: int, tail: int, low: float, high: float) -> tuple[int, int]:
    """Drop these lengths from the low end and the high end."""
    while head < tail and lengths[head] <= low:
        low -= lengths[head]
        head += 1
    if head < tail:
        lengths[head] -= low
    while head < tail and lengths[tail - 1] <= high:
        high -= lengths[tail - 1]
        tail -= 1
    if head < tail:
        lengths[tail - 1] -= high
    return head, tail


@compiled(inline="always")
def add_hinge(slopes: Array, lengths: Array, at: int, tail: int, reach: float, price: float) -> int:
    """Add `price` for each unit by which the state is less than `reach` above the low end."""
    while at < tail and reach > 0:
        if lengths[at] > reach:
            tail = insert(slopes, lengths, tail, at + 1, slopes[at], lengths[at] - reach)
            lengths[at] = reach
        slopes[at] -= price
        reach -= lengths[at]
        at += 1
    return tail
