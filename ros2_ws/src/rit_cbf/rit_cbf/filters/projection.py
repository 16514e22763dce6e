"""The command nearest to guidance's that satisfies a local model of the condition."""

import math
from typing import NamedTuple

import numpy as np

from rit_cbf.filters.qp import ROWS, QuadraticPrograms
from rit_cbf.model.actuator import within_limit
from rit_cbf.model.arrays import Array, largest, length, norms
from rit_cbf.verifier.verdict import Rows

GAP = 1e-3
"""An answer first aims to stay inside each row by this share of the correction."""

_CUTS = 4
"""Rows of each program that are kept for tangent planes of the limit on the command."""


class Step(NamedTuple):
    """A command, and whether the model could be satisfied."""

    command: Array
    feasible: bool


def project(
    programs: QuadraticPrograms, model: Rows, about: Array, nominal: Array, limit: float, gap: float
) -> Step:
    """Solve the model that was made at `about`.

    The answer stays inside each row by `gap` times the size of the correction, which leaves room
    for the model's and the solver's error.
    """
    values, levers, slopes = model
    sizes, size = norms(levers) + 1e-300, length(about)

    def need(command: Array) -> Array:
        """By how much a command breaks each row, in its own units."""
        broken: Array = values + levers.dot(command - about) + slopes * (length(command) - size)
        return broken / sizes

    needs = need(nominal)
    worst = int(needs.argmax())
    scale = needs.item(worst)
    if not scale > 0.0:
        return Step(nominal, True)
    if not scale < 1e12:
        return Step(about, False)
    spare = gap * scale + 1e-12 * length(nominal)

    lever, slope = levers[worst] / sizes.item(worst), slopes.item(worst) / sizes.item(worst)
    command = _onto_row(nominal, lever, slope, scale + spare)
    if length(command) <= limit and largest(need(command)) <= -0.5 * spare:
        return Step(command, True)
    # Row i becomes levers[i] . u + slopes[i] |u| <= room[i], in units of the command.
    unit = Rows(-need(np.zeros(3)) - spare, levers / sizes[:, None], slopes / sizes)
    return _by_programs(programs, unit, command, nominal, limit, scale, spare)


def _onto_row(nominal: Array, lever: Array, slope: float, need: float) -> Array:
    """The answer for one row alone: a step against `lever`, then towards zero, in proportion."""
    along, squared = float(lever.dot(nominal)), length(nominal) ** 2
    room = along + slope * math.sqrt(squared) - need
    slope = min(slope, 0.9)
    multiplier = (along + slope * math.sqrt(squared) - room) / (1.0 - slope) ** 2
    share = 1.0 - slope
    if squared:
        multiplier *= (1.0 - slope) ** 2
        for _ in range(8):
            size = math.sqrt(max(squared - multiplier * (2.0 * along - multiplier), 1e-300))
            share = max(1.0 - multiplier * slope / size, 0.0)
            cosine = (along - multiplier) / size
            excess = share * size * (cosine + slope) - room
            if abs(excess) <= 1e-9 * multiplier:
                break
            multiplier += excess / (1.0 + slope * (2.0 * cosine + slope))
    return share * (nominal - multiplier * lever)


def _by_programs(
    programs: QuadraticPrograms,
    model: Rows,
    command: Array,
    nominal: Array,
    limit: float,
    scale: float,
    spare: float,
) -> Step:
    """A short sequence of QPs, each with |u| made linear along the answer before."""
    room, levers, slopes = model
    urgency = levers @ command + slopes * length(command) - room
    cuts: list[Array] = []
    feasible = True
    for _ in range(_CUTS + 2):
        size = length(command)
        heading = command / size if size else command
        if size > limit:
            cuts = [heading, *cuts[: _CUTS - 1]]
        chosen = np.argsort(-urgency, kind="stable")[: ROWS - _CUTS]
        rows, bounds = levers[chosen] + slopes[chosen, None] * heading, room[chosen]
        if cuts:
            rows = np.vstack((rows, cuts))
            bounds = np.append(bounds, [limit - min(spare, 1e-3 * limit)] * len(cuts))
        bounds = np.minimum((bounds - rows @ nominal) / scale, 1e9)
        step = programs.nearest(rows, bounds) if feasible else None
        if step is None:
            feasible = False
            step = programs.least_violation(
                rows, bounds, (np.arange(len(rows)) < len(chosen)).astype(float)
            )
        command = nominal + scale * step
        size = length(command)
        need = levers @ command + slopes * size - room
        if size <= limit and need.max() <= 0.9 * spare:
            break
        if not feasible and size <= 1.1 * limit and need.max() <= need[chosen].max():
            break
        urgency = np.maximum(urgency, need)
    return Step(within_limit(command, limit), feasible)
