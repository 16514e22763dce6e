"""What a guarantee does not see: bodies that are only modelled, and times that are not flown."""

from collections.abc import Iterator

import numpy as np

from rit_cbf.constraints.covariance import TIMING_LEEWAY
from rit_cbf.model.arrays import length
from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.forces.three_body import ThreeBody
from rit_cbf.model.tracking import TARGET
from rit_cbf.model.tumble import BodyFrame
from rit_cbf.scenario.errors import ScenarioError, listed
from rit_cbf.scenario.model import Scenario
from rit_cbf.scenario.schema.constraints import (
    KeepOutCovariance,
    PassiveSafety,
    Timed,
    Window,
    own_orbit,
)
from rit_cbf.scenario.tracking import derived_numbers

_UNITS = {
    **dict.fromkeys(("position_limit", "drift.position", "drift.radius"), "m"),
    **dict.fromkeys(("velocity_limit", "drift.velocity"), "m/s"),
    "drift.rate": "1/s",
}


def modelled_bodies(scenario: Scenario) -> str | None:
    """What the guarantee takes from a model of a body, and does not prove of the real one."""
    sentences = _modelled_target(scenario), *_derived(scenario), _torques(scenario)
    return "; ".join(filter(None, (*sentences, *_message_premises(scenario)))) or None


def _torques(scenario: Scenario) -> str | None:
    """A turning target's `acceleration_limit`, if gravity's gradient alone can exceed it."""
    mission = scenario.mission
    turning = any(isinstance(each.frame, BodyFrame) for each in mission.constraints)
    if not (turning and (tumble := mission.tumble) and isinstance(mission.dynamics, Gravity)):
        return None
    limit, spins = tumble.acceleration_limit, tumble.inertia is None
    radius = length(mission.target.states(np.zeros(1))[0, 0, :3])
    # The torque is largest with the vertical halfway between two principal axes.
    torque = 1.5 * (1.0 if spins else tumble.constants[1]) * mission.dynamics.mu
    if not radius or (spins and limit) or limit * radius**3 >= torque:
        return None
    return (
        f"the guarantee takes target.attitude.acceleration_limit, {limit:g} rad/s2, to cover every "
        f"torque, but gravity's gradient alone can give {torque / radius**3:.2g} rad/s2 to "
        f"{'a long body' if spins else 'a body of that inertia'}"
    )


def _derived(scenario: Scenario) -> Iterator[str]:
    """The premises that the user has not stated."""
    for each, keys in zip(scenario.mission.tracking, scenario.settings.tracking, strict=True):
        if numbers := derived_numbers(each, keys):
            values = ", ".join(f"{key} {value:g} {_UNITS[key]}" for key, value in numbers.items())
            yield (
                f"the tracking of {each.body} has {values}, derived from the plant's forces: "
                "premises, not bounds, so state your own for a real flight"
            )


def _message_premises(scenario: Scenario) -> Iterator[str]:
    """What the zones from conjunction messages are known to hold."""
    proved, estimated = [], []
    for entry in scenario.settings.constraints:
        if not (isinstance(entry, Timed) and (orbit := own_orbit(entry)) and orbit.conjunction):
            continue
        first, last = orbit.conjunction.proved_from, orbit.conjunction.proved_until
        if first is None or last is None:
            estimated.append(entry.name)
            continue
        proved.append(entry.name)
        window = entry.window or Window.model_construct()
        if first > max(window.start or 0.0, 0.0) or window.end is None or last < window.end:
            outside = f" outside {first:.6g} to {last:.6g} s" * (first < last)
            yield f"the zone of {entry.name} follows its body to first order at best{outside}"
    if proved:
        yield (
            f"the guarantee takes {listed(proved)} to be within its message's sigmas, with an "
            "error along the track as a shift in time, and to move by the model; and the chaser to "
            "stay near its coast, which a flight checks only at its samples"
        )
    if scenario.settings.station.relative and (proved or estimated):
        yield (
            "the fixes are relative, so a message's zone takes the target to be on its modelled "
            "orbit, but for its sigmas if it comes from that same message"
        )
    if estimated:
        yield (
            f"the guarantee is about the zone of {listed(estimated)}; that this zone holds its "
            "message's sigmas is estimated, to first order and at sampled times, and is not proved"
        )


def _modelled_target(scenario: Scenario) -> str | None:
    """A sentence for a user whose constraints move with an orbit that nothing measures."""
    mission = scenario.mission
    attached = [each for each in mission.constraints if TARGET in each.bodies]
    untracked = all(each.body != TARGET for each in mission.tracking)
    orbit = scenario.settings.target
    if not (isinstance(mission.dynamics, Gravity | ThreeBody) and attached and untracked) or (
        orbit and (orbit.point or orbit.slot)
    ):
        return None
    if mission.station.relative:
        return (
            "the target is not tracked, so its orbit and its orbit frame are those of the model; "
            "add it to tracking to bound their error"
        )
    return (
        "the guarantee is about a modelled target: the fixes are absolute, and nothing measures "
        "the real one; set station.relative, or add it to tracking"
    )


def unreached(scenario: Scenario) -> dict[str, str]:
    """By name, a sentence on each constraint whose time the flight does not reach.

    For a conjunction that is the whole of its pass, by a zone that is placed to hold its body.
    """
    duration, found = scenario.settings.duration, _beside_their_bodies(scenario)
    entries = scenario.settings.constraints
    ending = f"after the end of the flight at {duration:.10g} s"
    for entry in entries:
        if not isinstance(entry, Timed) or (window := entry.window) is None:
            continue
        orbit, name = own_orbit(entry), entry.name
        drifts = (e.time for e in entries if isinstance(e, PassiveSafety) and e.of == name)
        if window.start is not None and window.start > duration + max(drifts, default=0.0):
            found[name] = f"{name} is in force from {window.start:.6g} s, {ending}"
        elif window.end is not None and window.end < 0.0:
            found[name] = f"{name} is in force until {window.end:.6g} s, before the flight begins"
        elif orbit and orbit.conjunction:
            closest = orbit.state_time or 0.0
            if closest < 0.0:
                found[name] = f"{name} is closest at {closest:.6g} s, before the flight begins"
            elif (last := max(closest, orbit.conjunction.last or 0.0)) > duration:
                remedy = "fly for longer, or end its window sooner"
                found[name] = f"{name} may pass until {last:.6g} s, {ending}; {remedy}"
    return found


def _beside_their_bodies(scenario: Scenario) -> dict[str, str]:
    """A message's zone lies on a tangent of the orbit's curve, which may miss the modelled body.

    Tracking puts the real body just there.
    """
    tracked, found = {each.body for each in scenario.settings.tracking}, {}
    for entry in scenario.settings.constraints:
        if not (isinstance(entry, KeepOutCovariance) and entry.orbit and entry.orbit.conjunction):
            continue
        if (name := entry.name) in tracked:
            zone = next(each for each in scenario.mission.constraints if name in each.names)
            if zone.barrier.violation(np.zeros((1, 1, 6))).item() < entry.radius:
                found[name] = (
                    f"{name} is tracked, so its zone follows its fixes, but that zone is made for "
                    "the path in its message and does not hold the body there; leave it out of "
                    "tracking, or give it a keep_out_sphere with a `state` in place of the message"
                )
    return found


def cut_short(scenario: Scenario) -> list[str]:
    """A sentence on each other body whose window the flight begins but does not finish."""
    duration = scenario.settings.duration
    return [
        f"{entry.name} may pass until {end:.6g} s, after the end of the flight at {duration:.10g} s"
        for entry in scenario.settings.constraints
        if isinstance(entry, Timed) and (window := entry.window) and (orbit := own_orbit(entry))
        if not orbit.conjunction and window.start is not None and (end := window.end) is not None
        if window.start <= duration < end
    ]


def near_the_coast(scenario: Scenario) -> list[str]:
    """A sentence on each zone that stands for its body only while the chaser is near its coast."""
    return [
        f"the zone of {entry.name} is made for a chaser within {TIMING_LEEWAY:g} s of its "
        f"coast, {about.height:.0f} m above or below it and {about.side:.0f} m beside it; only a "
        "flight checks that"
        for entry in scenario.settings.constraints
        if (orbit := own_orbit(entry)) and (about := orbit.conjunction) and about.coast
        if about.height is not None and about.side is not None
    ]


def require_point(scenario: Scenario, use: str, *, target_may_turn: bool = False) -> Scenario:
    """Refuse a vehicle, or a turning target, for a `use` that knows nothing of their attitude."""
    if scenario.vehicle is not None or (scenario.settings.target_attitude and not target_may_turn):
        section = "target.attitude" if scenario.vehicle is None else "the vehicle section"
        raise ScenarioError(
            f"{scenario.source}: {use} does not support {section}; fly it with "
            "`rit-cbf simulate`, or in a loop of your own"
        )
    return scenario


def require_conjunctions_flown(scenario: Scenario) -> None:
    """Refuse a flight that leaves out the closest approach of a conjunction message."""
    duration = scenario.settings.duration
    for key, orbit in scenario.settings.orbits():
        if orbit.conjunction and not 0.0 <= (time := orbit.state_time or 0.0) <= duration:
            remedy = "a longer duration" if time > 0.0 else "an earlier epoch"
            raise ScenarioError(
                f"{scenario.source}: {key}: the closest approach is at {time:.10g} s, but the "
                f"flight lasts from 0 to {duration:.10g} s, so it would prove nothing of it; give "
                f"{remedy}"
            )
