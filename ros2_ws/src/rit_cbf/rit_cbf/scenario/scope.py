"""What a guarantee does not see: bodies that are only modelled, and times that are not flown."""

from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.model import Scenario
from rit_cbf.scenario.schema.constraints import Timed, own_orbit


def modelled_bodies(scenario: Scenario) -> str | None:
    """A sentence for a user whose constraints move with an orbit that nothing measures."""
    mission = scenario.mission
    attached = [each for each in mission.constraints if TARGET in each.bodies]
    untracked = all(each.body != TARGET for each in mission.tracking)
    orbit = scenario.settings.target
    if not (isinstance(mission.dynamics, Gravity) and attached and untracked) or (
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
    """By name, a sentence on each constraint whose time the flight does not reach, or cuts off."""
    duration, found = scenario.settings.duration, {}
    ending = f"after the end of the flight at {duration:.10g} s"
    for entry in scenario.settings.constraints:
        if not isinstance(entry, Timed) or (window := entry.window) is None:
            continue
        orbit, name = own_orbit(entry), entry.name
        # A conjunction's window is wide, and only its pass need be flown.
        last = window.end if orbit else None
        if orbit and orbit.conjunction:
            last = max(orbit.state_time or 0.0, orbit.conjunction.last or 0.0)
        if window.start is not None and window.start > duration:
            found[name] = f"{name} is in force from {window.start:.6g} s, {ending}"
        elif window.end is not None and window.end < 0.0:
            found[name] = f"{name} is in force until {window.end:.6g} s, before the flight begins"
        elif last is not None and last > duration and window.start is not None:
            found[name] = f"{name} may pass until {last:.6g} s, {ending}"
    return found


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
