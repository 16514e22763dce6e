"""How much of the room each source of error takes, in the escape that came nearest."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.certification.assurance import next_fix
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import norms
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET, Tracking
from rit_cbf.monitor.examination import Examination
from rit_cbf.monitor.start import Start
from rit_cbf.observer.bodies import as_tracked
from rit_cbf.scenario import Scenario
from rit_cbf.verifier.escape.plan import Plan
from rit_cbf.verifier.escape.review import LIMIT, Review

_NONE = 1e-6
"""The share of an error that stands for none, which would leave a tube with no interior."""


@dataclass(frozen=True)
class Budget:
    """One escape's tube where it fits worst.

    Attributes:
        constraint: its name; None if the actuator's limit is in the way.
        unit: of `room` and `shares`.
        time: of that place in the escape (s).
        room: what the escape's path would leave with no error at all.
        shares: what each source takes on top of those before it. It is infinite from the one with
            which the tube leaves the model's region.
    """

    constraint: str | None
    unit: str
    time: float
    room: float
    shares: dict[str, float]

    @property
    def total(self) -> float:
        """All that the errors take."""
        return sum(self.shares.values())


def budget_of(
    scenario: Scenario, reviews: Iterable[tuple[Plan, Review]], constraint: str | None = None
) -> Budget | None:
    """Review the best of these plans again, with one more source of error each time."""
    mission = scenario.mission
    if (plan := _nearest(mission, list(reviews), constraint)) is None:
        return None
    sources = _sources(mission)
    found = [_review(scenario, plan, _without(mission, sources[n:])) for n in range(len(sources))]
    found.append(_review(scenario, plan, mission))
    bounded = [each for each in found if _is_bounded(each)]
    if not bounded or bounded[0] is not found[0]:
        return None
    last, count = bounded[-1], min(len(each.feedback) for each in bounded)
    if last.obstacle == LIMIT:
        name, unit = None, "m/s" if mission.actuator.impulsive else "m/s^2"
        spare = mission.actuator.sure_limit - norms(plan.commands[:count])
        segment = int((last.feedback[:count] - spare).argmax())
        values = [each.feedback[segment] - spare[segment] for each in bounded]
    else:
        rows = np.array([constraint in (None, each) for each in mission.row_names])
        bounds = np.where(rows, last.bounds[:count], -np.inf)
        segment, row = map(int, np.unravel_index(bounds.argmax(), bounds.shape))
        name = mission.row_names[row]
        unit = next(each.barrier.unit for each in mission.constraints if name in each.names)
        values = [each.bounds[segment, row] for each in bounded]
    if not np.isfinite(values).all():
        return None
    # A bound with more errors holds with fewer too, and its own may be looser.
    values = np.minimum.accumulate(values[::-1])[::-1].tolist()
    steps = np.diff(values).tolist() + [math.inf] * (len(found) - len(bounded))
    shares = {label: step for (label, _), step in zip(sources, steps, strict=True)}
    return Budget(name, unit, seconds(int(plan.edges[segment])), -float(values[0]), shares)


def errorless(mission: Mission) -> Mission:
    """The mission with no error. Its escape serves where every other's tube was lost."""
    return _without(mission, _sources(mission))


def _nearest(
    mission: Mission, reviews: list[tuple[Plan, Review]], constraint: str | None
) -> Plan | None:
    """Of the plans that this constraint, or else the actuator, stopped: the least at fault."""

    def fault(review: Review) -> tuple[int, float]:
        row = review.obstacle
        name = mission.row_names[row] if isinstance(row, int) else None
        if row == LIMIT:
            return int(constraint is not None), float(review.feedback.max())
        return int(name != constraint) + 2 * (name is None), float(review.bounds.max())

    bounded = [each for each in reviews if _is_bounded(each[1])]
    return min(bounded, key=lambda each: fault(each[1]))[0] if bounded else None


def _is_bounded(review: Review) -> bool:
    return bool(len(review.feedback)) and bool((review.bounds < np.inf).all())


def _review(scenario: Scenario, plan: Plan, mission: Mission) -> Review:
    own, start = as_tracked(mission), Start(scenario.initial_state, scenario.body_states[TARGET])
    with np.errstate(all="ignore"):
        initial = start.initial_set(own, next_fix(scenario, mission))
        return Examination(initial, own).examiner.review(plan)


_Source = tuple[str, Callable[[Mission], Mission]]


def _without(mission: Mission, sources: list[_Source]) -> Mission:
    for _, remove in sources:
        mission = remove(mission)
    return mission


def _sources(mission: Mission) -> list[_Source]:
    """Each error that the mission has, and how to take it out."""
    station, actuator = mission.station, mission.actuator
    imperfect = actuator.relative_error, actuator.fixed_error, actuator.minimum
    others = any(each.body != TARGET for each in mission.tracking)
    sources: list[tuple[object, str, Callable[[Mission], Mission]]] = [
        (station.position_limit, "fix position", lambda m: _exact_fix(m, "position")),
        (station.velocity_limit, "fix velocity", lambda m: _exact_fix(m, "velocity")),
        (mission.disturbance_bound or mission.disturbance_gradient, "disturbance", _undisturbed),
        (mission.tracking, "bodies' ephemerides" if others else "target's ephemeris", _known),
        (any(imperfect) or actuator.timing_error, "thruster error", _ideal),
    ]
    return [(label, remove) for present, label, remove in sources if present]


def _exact_fix(mission: Mission, part: str) -> Mission:
    names = f"{part}_limit", f"{part}_gain"
    less = {name: _NONE * getattr(mission.station, name) for name in names}
    return replace(mission, station=replace(mission.station, **less))


def _undisturbed(mission: Mission) -> Mission:
    return replace(mission, disturbance_bound=0.0, disturbance_gradient=0.0)


def _known(mission: Mission) -> Mission:
    def exact(each: Tracking) -> Tracking:
        limits = _NONE * each.position_limit, _NONE * each.velocity_limit
        band = each.band and (_NONE * each.band[0], _NONE * each.band[1])
        return Tracking(each.body, each.interval, *limits, limits, band)

    return replace(mission, tracking=tuple(map(exact, mission.tracking)))


def _ideal(mission: Mission) -> Mission:
    ideal = replace(
        mission.actuator, relative_error=0.0, fixed_error=0.0, minimum=0.0, timing_error=0
    )
    return replace(mission, actuator=ideal)
