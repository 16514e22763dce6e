import pytest

from rit_cbf.certification.arising import ArisingTubes
from rit_cbf.certification.hard_states import HardStates
from rit_cbf.scenario import parse_scenario

TABLE = """
duration: 600 s
dynamics: {model: double_integrator, disturbance_bound: 1.0e-4}
chaser: {state: {position: [0, -50, 0], velocity: [0, 0.05, 0]}}
actuator: {kind: impulsive, relative_error: 2 %, limit: 2}
timers: {sample_period: 2 s, measurement_interval: 40 s, dwell_time: 10 s}
station: {position_limit: 0.2, velocity_limit: 0.005}
filter: {tube: ball, lookahead: 10 s, decay_rate: 0.05, escape: "off"}
guidance: {law: none}
constraints: [{name: walls, kind: box, half_widths: [80, 100, 60]}]
"""
THRUST = {
    "actuator": {
        "kind": "continuous",
        "relative_error": 0.02,
        "limit": 0.05,
        "planning_error": 1e-4,
    },
    "timers.dwell_time": 0,
}
ORBIT = {
    "dynamics": {"j2": 1.08e-3, "disturbance_bound": 1e-4},
    "target": {"elements": {"semi_major_axis": "6800 km", "inclination": 51}},
    "chaser": {"offset": {"frame": "orbit", "position": [0, -50, 0]}},
}


@pytest.fixture
def small():
    """A double integrator between walls, with impulses; or with thrust, or in orbit."""

    def build(overrides=None, *, thrust=False, orbit=False):
        changes = {**(THRUST if thrust else {}), **(ORBIT if orbit else {}), **(overrides or {})}
        return parse_scenario(TABLE, changes)

    return build


@pytest.fixture
def drawn():
    """Hard states of a mission, with the tubes that arise when each command errs by `error`."""

    def draw(mission, region, count, error, seed=1):
        states = HardStates(mission, region, seed)
        tubes = ArisingTubes(mission, error, region)
        cases = [case for n in range(count) if (case := states.draw(n, tubes, tubes.oldest))]
        assert cases
        return cases

    return draw
