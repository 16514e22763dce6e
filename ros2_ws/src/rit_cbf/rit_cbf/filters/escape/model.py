"""A convex model of what the verifier found, in the commands of a few groups of burns."""

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.program import Model
from rit_cbf.model.arrays import Array, Indices, norms
from rit_cbf.verifier.escape.hold_up import largest_sizes
from rit_cbf.verifier.escape.plan import InitialSet, Plan
from rit_cbf.verifier.escape.review import Review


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
        felt_until = plan.edges[firsts] + 2 * initial.mission.timers.longest_gap

    plain, cones = [], []
    for finding in review.sensitivities():
        segments, values, shares, maps, vectors, *_ = finding
        levers = maps[..., :6] @ sensitivities[segments]
        shifts, levers = (
            levers[..., -1],
            levers[..., :-1].reshape(len(segments), maps.shape[1], count, 3),
        )
        own = np.flatnonzero(groups[segments] >= 0)
        levers[own, :, groups[segments[own]]] += maps[own, :, 6:]
        strengths = norms(levers[:, 0]) + norms(levers[:, 1:]).max(axis=1, initial=0.0)
        spreads = slopes * strengths * (plan.edges[segments, None] < felt_until)
        if finding.cut_short:
            spreads[own, groups[segments[own]]] += norms(maps[own, 0, 6:])
        levers = levers.reshape(*shifts.shape, 3 * count)
        shifts = shifts - levers @ commands
        constants = values + shifts[:, 0] - spreads @ sizes - norms(vectors)
        margins = gap * (shares + np.abs(values))
        margins = np.where(values < 0.0, np.minimum(margins, -0.5 * values), margins)
        # A drift must move further than its excess, since its tube grows with the range.
        lost = float(np.clip(np.nan_to_num(finding.from_range), 0.0, tuning.MOST_RECEDING))
        margins += lost / (1.0 - lost) * np.maximum(values, 0.0)
        row = constants, levers[:, 0], spreads, margins
        if maps.shape[1] > 1:
            cones.append((*row, vectors + shifts[:, 1:], levers[:, 1:]))
        else:
            need = np.argsort(-values / (strengths.max(axis=1) + 1e-300), kind="stable")[
                : tuning.MOST_ROWS
            ]
            plain.append(tuple(part[need] for part in row))

    flat, nothing = np.zeros((count, 3 * count)), np.zeros((count, count))
    if initial.budget < np.inf:
        durations = members @ (np.ones(len(plan)) if actuator.impulsive else plan.spans)
        excess = review.fuel - durations @ sizes - initial.budget
        plain.append((np.array([excess]), flat[:1], durations[None], np.array([gap * review.fuel])))
    if actuator.limit < np.inf:
        feedback = (members[:, : len(review.feedback)] * review.feedback).max(axis=1)
        limits = largest_sizes(initial, plan)[firsts]
        margins = gap * (feedback + 0.1 * limits)
        identity = np.eye(3 * count).reshape(count, 3, -1)
        cones.append((feedback - limits, flat, nothing, margins, np.zeros((count, 3)), identity))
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
