"""A state of the search, as a scenario that starts there.

Its plant makes no errors, so the first decision is taken at exactly that state. Every fix has that
tube's radii, which for a tight tube is more than its shape, and the input delay is counted as part
of the measurement. If the set is empty and no smaller tube was refuted, the scenario keeps its own
start, with a tube that does not fit.
"""

from datetime import timedelta
from typing import Any

import numpy as np

from rit_cbf.certification.intervals import interval_overrides
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.files.dates import format_date
from rit_cbf.scenario.schema.constraints import Timed, own_orbit
from rit_cbf.scenario.world import body_name
from rit_cbf.tubes.prediction import Belief


def scenario_from_state(scenario: Scenario, belief: Belief) -> Scenario:
    """The scenario from `belief.time` on, whose first decision is taken at exactly this belief.

    So every fix has the belief's radii as its bounds, the plant makes no errors, and the input
    delay counts as part of the measurement (Remark 2). It flies by the theorems, without escapes.
    """
    mission, timers, now = scenario.mission, scenario.timers, seconds(belief.time)
    position, velocity = belief.tube.radii
    interval = timers.max_measurement_interval
    overrides: dict[str, Any] = {
        **interval_overrides(scenario, interval),
        "name": f"{scenario.name[:40]}_counterexample",
        "duration": seconds(2 * interval),
        "epoch": format_date(scenario.epoch + timedelta(seconds=now)),
        "chaser": _orbit(belief.state),
        "station.position_limit": position,
        "station.velocity_limit": velocity,
        "station.range_model": None,
        "timers.input_delay": 0.0,
        "filter.escape": "off",
        "guidance.arrival_time": None,
        "plant": {"disturbance": "none"},
        "faults": [],
    }
    if mission.actuator.impulsive:
        overrides["timers.measurement_duration"] = seconds(timers.blackout)
    if type(mission.dynamics) is Gravity:
        overrides["dynamics.min_radius"] = mission.dynamics.min_radius
    bodies = {TARGET: mission.target.states(np.array([now]))[0, 0]}
    for each in mission.constraints:
        bodies |= zip(each.bodies, each.anchor.states(np.array([now]))[0], strict=True)
    if (target := scenario.settings.target) is not None and target.point is None:
        overrides["target"] = _orbit(bodies[TARGET])
    for entry in scenario.settings.constraints:
        if (orbit := own_orbit(entry)) is not None and orbit.point is None:
            overrides[f"constraints.{entry.name}.orbit"] = _orbit(bodies[body_name(entry.name)])
        window = entry.window if isinstance(entry, Timed) else None
        for edge in ("start", "end"):
            if (time := getattr(window, edge, None)) is not None:
                overrides[f"constraints.{entry.name}.window.{edge}"] = time - now
        if entry.kind == "passive_safety" and entry.until is not None:
            overrides[f"constraints.{entry.name}.until"] = entry.until - now
    return scenario.with_overrides(overrides)


def _orbit(state: Array) -> dict[str, Any]:
    return {"state": {"position": state[:3].tolist(), "velocity": state[3:].tolist()}}
