"""A convex model of what the verifier found, in the commands of a few groups of burns."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.constraints.barriers import KeepInSphere, SpeedLimit
from rit_cbf.model.arrays import Array, Indices, norms, unit
from rit_cbf.verifier.escape.findings import Finding
from rit_cbf.verifier.escape.plan import InitialSet, Plan
from rit_cbf.verifier.escape.proof import Review

_MOST_ROWS = 20_000
_MOST_RECEDING = 0.75
"""At most this share of a drift's move is taken to be lost to the growth of its tube."""


@dataclass(frozen=True, eq=False)
class Model:
    """Rows constants + levers . x + spreads . |x_g| + |offsets + turns x| <= 0.

    Only the last rows have the last term. A solution aims at `margins` below zero.
    """

    constants: Array
    levers: Array
    spreads: Array
    offsets: Array
    turns: Array
    margins: Array

    def at(self, commands: Array) -> Array:
        """The value of every row."""
        values: Array = (
            self.constants + self.levers @ commands + self.spreads @ norms(commands.reshape(-1, 3))
        )
        values[len(values) - len(self.offsets) :] += norms(self.offsets + self.turns @ commands)
        return values

    def gradients(self, commands: Array, rows: Indices) -> Array:
        """The gradients of some rows."""
        parts = commands.reshape(-1, 3)
        headings = parts / (norms(parts)[:, None] + 1e-300)
        found: Array = self.levers[rows] + (self.spreads[rows, :, None] * headings).reshape(
            len(rows), -1
        )
        cones = rows - (len(self.constants) - len(self.offsets))
        turns = self.turns[cones[cones >= 0]]
        towards = unit(self.offsets[cones[cones >= 0]] + turns @ commands)
        found[cones >= 0] += (towards[:, None] @ turns)[:, 0]
        return found


def model_of(
    initial: InitialSet,
    plan: Plan,
    review: Review,
    groups: Indices,
    sensitivities: Array,
    gap: float,
) -> Model:
    """The model about the plan's own commands. `gap` sets the margins, as a share of the tube."""
    actuator, count = initial.mission.actuator, int(groups.max()) + 1
    members = groups == np.arange(count)[:, None]
    firsts = members.argmax(axis=1)
    present = plan.commands[firsts]
    sizes, commands = norms(present), present.ravel()
    slopes = np.array([actuator.error_slope(size) for size in sizes.tolist()])
    # Feedback has undone a burn's error by the end of the next stage.
    ends = np.append(plan.starts, [plan.edges[-1]] * 2)
    felt_until = ends[plan.starts.searchsorted(plan.edges[firsts], side="right") + 1]
    if plan.patience:
        felt_until = plan.edges[firsts] + 2 * initial.mission.timers.max_measurement_interval

    plain, cones = [], []
    for finding in review.findings:
        segments, values, shares, maps, vectors = _rows(finding, impulsive=actuator.impulsive)
        levers = maps[..., :6] @ sensitivities[segments]
        shifts, levers = (
            levers[..., -1],
            levers[..., :-1].reshape(len(segments), maps.shape[1], count, 3),
        )
        own = np.flatnonzero(groups[segments] >= 0)
        levers[own, :, groups[segments[own]]] += maps[own, :, 6:]
        strengths = norms(levers[:, 0]) + norms(levers[:, 1:]).max(axis=1, initial=0.0)
        spreads = slopes * strengths * (plan.edges[segments, None] < felt_until)
        if finding.drifts is not None and finding.drifts.cut_short:
            spreads[own, groups[segments[own]]] += norms(maps[own, 0, 6:])
        levers = levers.reshape(*shifts.shape, 3 * count)
        shifts = shifts - levers @ commands
        constants = values + shifts[:, 0] - spreads @ sizes - norms(vectors)
        margins = gap * (shares + np.abs(values))
        margins = np.where(values < 0.0, np.minimum(margins, -0.5 * values), margins)
        margins += _receding(finding) * np.maximum(values, 0.0)
        row = constants, levers[:, 0], spreads, margins
        if maps.shape[1] > 1:
            cones.append((*row, vectors + shifts[:, 1:], levers[:, 1:]))
        else:
            need = np.argsort(-values / (strengths.max(axis=1) + 1e-300), kind="stable")[
                :_MOST_ROWS
            ]
            plain.append(tuple(part[need] for part in row))

    flat, nothing = np.zeros((count, 3 * count)), np.zeros((count, count))
    if initial.budget < np.inf:
        durations = members @ (np.ones(len(plan)) if actuator.impulsive else plan.spans)
        excess = review.fuel - durations @ sizes - initial.budget
        plain.append((np.array([excess]), flat[:1], durations[None], np.array([gap * review.fuel])))
    if actuator.limit < np.inf:
        feedback = (members[:, : len(review.feedback)] * review.feedback).max(axis=1)
        margins = gap * (feedback + 0.1 * actuator.limit)
        identity = np.eye(3 * count).reshape(count, 3, -1)
        cones.append(
            (feedback - actuator.limit, flat, nothing, margins, np.zeros((count, 3)), identity)
        )
    if review.turning is not None:
        plain.append(_axis_rows(initial, review, groups, sizes, gap))
    cones.append(
        (
            np.zeros(0),
            flat[:0],
            nothing[:0],
            np.zeros(0),
            np.zeros((0, 3)),
            np.zeros((0, 3, 3 * count)),
        )
    )
    constants, levers, spreads, margins = (
        np.concatenate([part[i] for part in plain + cones]) for i in range(4)
    )
    offsets, turns = (np.concatenate([part[i] for part in cones]) for i in (4, 5))
    return Model(constants, levers, spreads, offsets, turns, margins)


def _receding(finding: Finding) -> float:
    """How much further than its excess a drift must move, since its tube grows with the range."""
    flowpipe, worst = finding.flowpipe, finding.swept.values.max(axis=(0, 2)).argmax()
    if finding.drifts is None or not flowpipe.segments.ranges[worst] > 0.0:
        return 0.0
    from_range = 1.0 - flowpipe.segments.disturbance / flowpipe.unknown[worst]
    share = np.nan_to_num(from_range * flowpipe.radii[worst, 0] / flowpipe.segments.ranges[worst])
    share = float(np.clip(share, 0.0, _MOST_RECEDING))
    return share / (1.0 - share)


def _axis_rows(
    initial: InitialSet, review: Review, groups: Indices, sizes: Array, gap: float
) -> tuple[Array, Array, Array, Array]:
    """Each side of each axis, wherever the verifier took a moved segment's frame."""
    assert review.turning is not None
    assert initial.mission.actuator.axes is not None
    segments = np.flatnonzero(groups[: len(review.feedback)] >= 0)
    feedback = review.feedback[segments, None]
    limits = np.tile(initial.mission.actuator.axes.limits, 6)
    normals = review.turning.axes[segments].reshape(len(segments), 9, 3)
    members = (groups[segments, None] == np.arange(len(sizes))).astype(float)
    levers = members[:, None, :, None] * np.hstack((normals, -normals))[:, :, None]
    spreads = np.repeat(members * review.turning.sags[segments, None], len(limits), axis=0)
    margins = gap * (feedback + 0.1 * limits)
    return (feedback - limits).ravel(), levers.reshape(-1, 3 * len(sizes)), spreads, margins.ravel()


def _rows(finding: Finding, *, impulsive: bool) -> tuple[Indices, Array, Array, Array, Array]:
    """The worst and the last step of each segment: its place in the plan, value and share of tube.

    Then its derivatives (rows, 1 or 4, 9) by that segment's state and command, and for a constraint
    on a norm the vector, whose derivatives are the last three.
    """
    swept, segments, placement = finding.swept, finding.flowpipe.segments, finding.placement
    chosen = np.zeros(swept.values.shape, dtype=bool)
    np.put_along_axis(chosen, swept.values.argmax(axis=0)[None], True, axis=0)
    chosen[-1] |= finding.drifts is None
    step, segment, row = np.nonzero(chosen & (swept.values > -np.inf))
    point, barrier = step + swept.late[step, segment, row], placement.constraint.barrier
    gradients, vectors = swept.gradients[step, segment, row][:, None], np.zeros((len(segment), 3))
    places = finding.places[point, segment]
    if isinstance(barrier, SpeedLimit | KeepInSphere):
        relative = placement.rotate(
            segments.path[point, segment, None] - placement.anchors.states[places], places
        )[:, 0]
        speed = isinstance(barrier, SpeedLimit)
        vectors = (
            relative[:, :3] - barrier.centre
            if isinstance(barrier, KeepInSphere)
            else relative[:, 3:]
        )
        selector = np.broadcast_to(np.eye(3, 6, 3 * speed), (len(segment), 3, 6))
        gradients = np.concatenate((gradients * np.repeat([speed, 0.0], 3), selector), axis=1)
    maps = placement.inertial(gradients, places) @ segments.maps[point, segment]
    values, shares = swept.values[step, segment, row], swept.shares[step, segment, row]
    if (drifts := finding.drifts) is not None:
        later = segment % drifts.length > 0
        maps[later] = maps[later, :, :6] @ drifts.levers[segment[later]]
        maps[..., 6:] *= 0.5
        segment = drifts.origins[segment // drifts.length]
    if impulsive:
        maps[..., 6:] = maps[..., 3:6] * (0.5 if drifts and drifts.cut_short else 1.0)
    return segment, values, shares, maps, vectors
