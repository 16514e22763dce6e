"""What `rit-cbf check` says of a vehicle."""

import math

from orbit_sim.plant import Plant
from rit_cbf.model.timers import FOREVER, seconds
from rit_cbf.scenario import Scenario


def attitude_lines(scenario: Scenario) -> list[tuple[str, str]]:
    """Its star fixes, its torque and its constraints, and how its simulated flight begins."""
    if scenario.attitude is None:
        return []
    mission = scenario.attitude.mission
    tracker = mission.vehicle.star_tracker
    fixes = (
        f"every {seconds(tracker.interval):g} s, within {math.degrees(tracker.angle_limit):g} deg "
        f"and {tracker.rate_limit:.3g} rad/s, with {'no' if tracker.gyro is None else 'a'} gyro"
    )
    return [
        ("star fixes", fixes),
        ("torque", f"up to {mission.torquer.limit:.3g} Nm about any axis"),
        *_valves(scenario),
        ("attitude keeps", ", ".join(mission.names) or "no constraint"),
        ("first decision", _first_decision(scenario)),
    ]


def _valves(scenario: Scenario) -> list[tuple[str, str]]:
    """What the translational proofs count on."""
    if (averaging := scenario.averaging) is None:
        return []
    point, (position, velocity) = averaging.mission, averaging.offset
    added = point.disturbance_bound - scenario.mission.disturbance_bound
    return [
        (
            "valves",
            f"add {added:.3g} m/s^2 to w_c, at rates up to {averaging.allocation.rate:.3g} rad/s",
        ),
        ("their pulses", f"move the chaser by up to {position:.3g} m and {velocity:.3g} m/s"),
    ]


def _first_decision(scenario: Scenario) -> str:
    """On the fixes that the plant gives with this seed, so it proves nothing of other ones."""
    plant, controller = Plant(scenario), scenario.controller()
    timers, time = scenario.timers, 0
    while True:
        for event in plant.advance(time):
            controller.handle(event)
        decision, time = controller.step(time), time + timers.sample_period
        if time > min(timers.next_sample(scenario.delivery_delay), plant.last_sample):
            break
        if decision.command:
            plant.submit(decision.command)
    if not decision.guaranteed:
        return f"NOT certified: {'; '.join(each.detail for each in decision.lapses)}"
    if (until := decision.assured_until) is None:
        return "; ".join(("certified, but NOT assured", *decision.warnings))
    return "assured, for ever" if until == FOREVER else f"assured, until {seconds(until):.10g} s"
