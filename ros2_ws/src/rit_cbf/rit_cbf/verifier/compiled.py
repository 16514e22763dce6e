"""The rows of a hold in closed form, compiled (docs/safety.md, "Theorem 2: thrust").

A *turn* is [[R, 0], [R', R]], which takes an inertial offset into a constraint's frame. An array
with one row where several are due stands for all of them.
"""

import math

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.compiler import MATRIX, NUMBER, VECTOR, compiled, lemma

RELATIVE, COASTING, SIZES = 0, 6, 12
"""Where `offsets` puts the state in the frame, the offset after a coast, and three norms."""
RADII, MISPLACEMENT, REMAINDER, SAG = 0, 2, 4, 6
"""Where each pair, for position and for velocity, lies in a body's row of limits."""
START, END, WHOLE, BUFFER, BALL, LEVER = range(6)
"""The lines of what `affine_rows` finds. The lever takes three."""


@lemma
def _norm(vector: Array, first: int) -> float:
    x, y, z = vector[first], vector[first + 1], vector[first + 2]
    return math.sqrt(x * x + y * y + z * z)


@lemma
def _weighed(vector: Array, pairs: Array, place: int) -> float:
    """The largest product of `vector` with any two balls of the radii at `place`."""
    product: float = _norm(vector, 0) * pairs[place] + _norm(vector, 3) * pairs[place + 1]
    return product


@lemma
def _larger(one: float, other: float) -> float:
    """NaN if either is."""
    return one if one > other or math.isnan(one) else other


@compiled(VECTOR, VECTOR, MATRIX, MATRIX, MATRIX, NUMBER)
def offsets(
    state: Array, acceleration: Array, anchors: Array, pulls: Array, turn: Array, period: float
) -> Array:
    """A row for each body. Its norms are those of d, d' and y'."""
    found, offset = np.zeros((len(anchors), SIZES + 3)), np.empty(6)
    for body in range(len(anchors)):
        row = found[body]
        for i in range(6):
            offset[i] = state[i] - anchors[body, i]
        for i in range(3):
            pull = acceleration[i] - pulls[body, i]
            row[COASTING + i] = offset[i] + period * (offset[i + 3] + 0.5 * period * pull)
            row[COASTING + i + 3] = offset[i + 3] + period * pull
        for i in range(6):
            for j in range(6):
                row[RELATIVE + i] += turn[i, j] * offset[j]
        row[SIZES], row[SIZES + 1] = _norm(offset, 0), _norm(offset, 3)
        row[SIZES + 2] = _norm(row, RELATIVE + 3)
    return found


@lemma
def _turn_back(gradient: Array, turn: Array, inertial: Array) -> None:
    for j in range(6):
        inertial[j] = 0.0
        for i in range(6):
            inertial[j] += gradient[i] * turn[i, j]


@lemma
def _pull_back(ahead: Array, lever: Array, model: Array, period: float, pulled: Array) -> None:
    """A direction on the error after the hold, as one on the error before it."""
    for j in range(6):
        pulled[j] = ahead[j] + (period * ahead[j - 3] if j >= 3 else 0.0)
        for i in range(3):
            pulled[j] += lever[i] * model[i, j]


@compiled(VECTOR, MATRIX, VECTOR, *[MATRIX] * 5, VECTOR, *[NUMBER] * 4)
def affine_rows(
    values: Array,
    gradients: Array,
    remainders: Array,
    bodies: Array,
    limits: Array,
    now: Array,
    then: Array,
    model: Array,
    command: Array,
    period: float,
    position: float,
    velocity: float,
    bulge: float,
) -> tuple[Array, Array]:
    """A majorant at both ends of the hold, but for the tube's support; the directions for that.

    `model` is [G, C], `position` and `velocity` are the radii at the end, and `bulge` is what the
    thrust adds to the sag for each unit of the gradient by position.
    """
    rows, ahead = len(values), np.empty(6)
    found, directions = np.empty((LEVER + 3, rows)), np.empty((2 * rows, 6))
    for row in range(rows):
        gradient = gradients[row * (len(gradients) > 1)]
        remainder = remainders[row * (len(remainders) > 1)]
        body, limit = bodies[row * (len(bodies) > 1)], limits[row * (len(bodies) > 1)]
        level = values[row] + remainder + _weighed(gradient, limit, MISPLACEMENT)
        _turn_back(gradient, now, directions[row])
        _turn_back(gradient, then, ahead)
        lever, change = found[LEVER:, row], 0.0
        for i in range(6):
            change += ahead[i] * body[COASTING + i] - gradient[i] * body[RELATIVE + i]
        for i in range(3):
            lever[i] = period * (0.5 * period * ahead[i] + ahead[i + 3])
            change += lever[i] * command[i]
        _pull_back(ahead, lever, model, period, directions[rows + row])
        sag = _weighed(gradient, limit, SAG)
        found[START, row] = level
        found[END, row] = level + change + _weighed(ahead, limit, REMAINDER)
        found[WHOLE, row] = sag + bulge * _norm(gradient, 0)
        found[BUFFER, row] = sag + remainder
        found[BALL, row] = _norm(ahead, 0) * position + _norm(ahead, 3) * velocity
    return found, directions


@compiled(*[VECTOR] * 4, NUMBER)
def decayed(start: Array, end: Array, sag: Array, buffer: Array, decay: float) -> Array:
    """For each row: the largest h through the hold, and how far it ends above where it must.

    The decay aims `buffer` below zero, which leaves room for the sag. A row that starts outside
    need only decay.
    """
    found = np.empty((2, len(start)))
    for row in range(len(start)):
        first = _larger(start[row], -1e30)  # A closed window has no finite start.
        allowance = (1.0 - decay) * buffer[row] - decay * first
        found[0, row] = _larger(start[row], end[row] + sag[row])
        found[1, row] = end[row] + (_larger(allowance, sag[row]) if first <= 0.0 else allowance)
    return found


@compiled(*[VECTOR] * 4, MATRIX, NUMBER, NUMBER)
def slopes(
    excess: Array, end: Array, sag: Array, buffer: Array, lever: Array, error: float, thrust: float
) -> Array:
    """For the solver: how each row grows with the thrust, by its `error` and its sag."""
    found = np.empty(len(excess))
    for row in range(len(excess)):
        found[row] = error * _norm(lever[row], 0)
        if thrust and excess[row] == end[row] + sag[row] and sag[row] > buffer[row]:
            found[row] += (sag[row] - buffer[row]) / thrust
    return found
