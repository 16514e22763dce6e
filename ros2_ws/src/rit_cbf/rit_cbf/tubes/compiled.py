"""One step of the tight tube, and its support, compiled (docs/safety.md, "The tight tube").

`LinearPath` and `ellipsoids` do the same for many steps at once, and a test holds the two together.
Each comparison is written so that NaN stays NaN, or gives way to a bound that holds.
"""

import math

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.compiler import COUNT, MATRIX, NUMBER, STACK, compiled, lemma


@lemma
def _root(square: float) -> float:
    return 0.0 if square < 0.0 else math.sqrt(square)


@lemma
def _verlet_matrix(gradients: Array, damping: Array, step: float) -> Array:
    matrix, half = np.zeros((6, 6)), 0.5 * step
    for i in range(3):
        for j in range(3):
            matrix[i, j] = (i == j) + step * half * gradients[0, i, j]
            matrix[i, j + 3] = step * (i == j) + step * half * damping[i, j]
            matrix[i + 3, j] = half * gradients[0, i, j] - damping[i, j]
            matrix[i + 3, j + 3] = i == j
    for i in range(3):
        for j in range(6):
            for k in range(3):
                matrix[i + 3, j] += (half * gradients[1, i, k] + damping[i, k]) * matrix[k, j]
    return matrix


@lemma
def _carry(matrix: Array, shape: Array, half: Array) -> None:
    """Q becomes A Q A', by way of the scratch `half`."""
    for i in range(6):
        for j in range(6):
            total = 0.0
            for k in range(6):
                total += matrix[i, k] * shape[k, j]
            half[i, j] = total
    for i in range(6):
        for j in range(i + 1):
            total = 0.0
            for k in range(6):
                total += half[i, k] * matrix[j, k]
            shape[i, j] = shape[j, i] = total


@lemma
def _hold_errors(
    shape: Array, step: float, errors: tuple[float, float, float], scale: float
) -> None:
    """One ellipsoid for the effect of a push and for two balls, by Cauchy-Schwarz."""
    push, position_remainder, velocity_remainder = step * errors[0], errors[1] / scale, errors[2]
    weight = push + position_remainder + velocity_remainder
    for i in range(6):
        for j in range(6):
            shape[i, j] = 0.0
    for i in range(3):
        shape[i, i] = weight * (push * step * step / 3.0 + position_remainder * scale * scale)
        shape[i, i + 3] = shape[i + 3, i] = weight * push * 0.5 * step
        shape[i + 3, i + 3] = weight * (push + velocity_remainder)


@lemma
def _semi_axis(shape: Array, first: int) -> float:
    """Three eigenvalues lie within sqrt(2) standard deviations of their mean."""
    mean = squares = 0.0
    for i in range(first, first + 3):
        mean += shape[i, i] / 3.0
        for j in range(first, first + 3):
            squares += shape[i, j] * shape[i, j] / 3.0
    variance = squares - mean * mean
    spread = math.sqrt(2.0 * (0.0 if variance < 0.0 else variance) + 1e-14 * mean * mean)
    return _root(mean + spread)


@lemma
def _merge_closest(shapes: Array, count: int, time_scale: float) -> None:
    """Merge the two of the first `count` that lose least. Any two would be sound."""
    forms, sizes = np.empty((count, 21)), np.empty(count)
    for each in range(count):
        trace, place = 0.0, 0
        for i in range(6):
            trace += shapes[each, i, i] / (time_scale * time_scale if i < 3 else 1.0)
        trace = 1e-280 if trace < 1e-280 else trace
        sizes[each] = math.sqrt(trace)
        for i in range(6):
            for j in range(i + 1):
                metric = (time_scale if i < 3 else 1.0) * (time_scale if j < 3 else 1.0)
                twice = 1.0 if i == j else math.sqrt(2.0)
                forms[each, place] = twice * shapes[each, i, j] / (metric * trace)
                place += 1
    kept, gone, least = 0, 1, math.inf
    for one in range(count):
        for other in range(one + 1, count):
            loss = 0.0
            for place in range(21):
                gap = forms[one, place] - forms[other, place]
                loss += gap * gap
            loss /= 1.0 / sizes[one] + 1.0 / sizes[other]
            if loss < least:
                kept, gone, least = one, other, loss
    for i in range(6):
        for j in range(6):
            both = shapes[kept, i, j] / sizes[kept] + shapes[gone, i, j] / sizes[gone]
            shapes[kept, i, j] = (sizes[kept] + sizes[gone]) * both
            for each in range(gone, count - 1):
                shapes[each, i, j] = shapes[each + 1, i, j]


@compiled(STACK, COUNT, NUMBER, STACK, MATRIX, NUMBER, NUMBER, NUMBER, NUMBER, NUMBER)
def stepped(
    start: Array,
    capacity: int,
    merge_scale: float,
    gradients: Array,
    damping: Array,
    step: float,
    push: float,
    position_remainder: float,
    velocity_remainder: float,
    scale: float,
) -> tuple[Array, float, float]:
    """The ellipsoids after one step with these errors, and the sums of their semi-axes."""
    count, half = len(start), np.empty((6, 6))
    shapes = np.empty((count + 1, 6, 6))
    for each in range(count):
        for i in range(6):
            for j in range(6):
                shapes[each, i, j] = start[each, i, j]
    while count > max(capacity, 1):
        _merge_closest(shapes, count, merge_scale)
        count -= 1
    matrix = _verlet_matrix(gradients, damping, step)
    for each in range(count):
        _carry(matrix, shapes[each], half)
    _hold_errors(shapes[count], step, (push, position_remainder, velocity_remainder), scale)
    position = velocity = 0.0
    for each in range(count + 1):
        position += _semi_axis(shapes[each], 0)
        velocity += _semi_axis(shapes[each], 3)
    return shapes[: count + 1], position, velocity


@compiled(STACK, NUMBER, NUMBER, MATRIX)
def support(shapes: Array, position: float, velocity: float, directions: Array) -> Array:
    """The lesser of the ellipsoids' and the balls' bound, for directions (rows, 6)."""
    found = np.empty(len(directions))
    for row in range(len(directions)):
        a, summed = directions[row], 0.0
        for each in range(len(shapes)):
            square = 0.0
            for i in range(6):
                for j in range(6):
                    square += a[i] * shapes[each, i, j] * a[j]
            summed += _root(square)
        balls = position * math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])
        balls += velocity * math.sqrt(a[3] * a[3] + a[4] * a[4] + a[5] * a[5])
        found[row] = summed if summed < balls or math.isnan(balls) else balls
    return found
