"""What is unknown of the bodies and of the time can cost a verdict, and never gains one."""

import numpy as np
import pytest

from rit_cbf.certification import Standing, certify, scenario_from_state
from rit_cbf.certification.arising import ArisingTubes
from rit_cbf.certification.examiner import Examiner
from rit_cbf.certification.region import Region
from rit_cbf.constraints.robust import bound_instant
from rit_cbf.model.timers import SECOND
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import simulate

REGION = Region(150.0, 0.2, 600 * SECOND)


def tracked(position):
    keys = {"body": "target", "interval": 40, "position_limit": position, "velocity_limit": 1e-3}
    return {"tracking": [keys]}


def relative(gradient):
    return {"station.relative": True, "dynamics.disturbance_gradient": gradient}


def finding_of(scenario, error):
    return Examiner(scenario, REGION, error, 6, lambda *_: None).examine(
        scenario.mission, thorough=True
    )


@pytest.mark.parametrize("thrust", [False, True])
@pytest.mark.parametrize(
    "keys",
    [relative(1e-7), tracked(0.5), relative(1e-7) | tracked(100), {"actuator.timing_error": 0.01}],
)
def test_a_small_doubt_is_searched_and_never_proved(small, keys, thrust):
    scenario = small({"actuator.limit": 3, **keys}, thrust=thrust, orbit=True)
    finding = finding_of(scenario, 1e-4 if thrust else 4e-3)
    assert (finding.standing, finding.searched) == (Standing.NO_COUNTEREXAMPLE, 6)


@pytest.mark.parametrize("thrust", [False, True])
def test_a_gradient_that_only_fails_at_the_edge_of_the_region_refutes_nothing(small, thrust):
    finding = finding_of(small(relative(4e-4), thrust=thrust, orbit=True), 1e-4)
    assert finding.standing is Standing.UNDECIDED


def test_a_target_that_is_known_worse_than_the_box_is_wide_is_refuted(small):
    scenario = small(tracked(70), orbit=True)
    finding = finding_of(scenario, 4e-3)
    assert (finding.standing, set(finding.constraints)) == (Standing.REFUTED, {"face_3", "face_6"})
    assert not simulate(scenario_from_state(scenario, finding.belief))["guaranteed"]


def test_a_feeble_actuator_is_refuted_beside_a_real_target(small):
    scenario = small({"actuator.limit": 1e-5, **relative(1e-7), **tracked(100)}, orbit=True)
    certificate = certify(scenario, states=4, max_speed=0.2)
    assert certificate.finding.standing is Standing.REFUTED
    saved = scenario_from_state(scenario, certificate.finding.belief)
    assert not simulate(saved)["guaranteed"]


def test_drawn_states_are_safe_for_the_doubt_too(small, drawn):
    cases = drawn(small(tracked(5), orbit=True).mission, REGION, 6, 4e-3)
    bounds = [bound_instant(c.mission.constraints[0], c.belief, 10.0).max() for c in cases]
    assert max(bounds) <= 0.0
    assert all(case.mission.constraints[0].doubt for case in cases)


@pytest.mark.parametrize("tube", ["ball", "tight"])
@pytest.mark.parametrize("thrust", [False, True])
@pytest.mark.parametrize("keys", [relative(2e-5) | tracked(100), {"actuator.timing_error": 0.5}])
def test_a_flights_tube_is_within_the_largest_when_it_commands(small, keys, thrust, tube, tmp_path):
    limit = 0.01 if thrust else 0.2
    changes = {"filter.tube": tube, "guidance.law": "hostile", "actuator.limit": limit}
    scenario = small({"duration": 120, **changes, **keys}, thrust=thrust, orbit=True)
    simulate(scenario, tmp_path)
    flown = read_run(tmp_path).trajectory
    commanded = np.isin(flown["action"], ("pass", "correct"))
    peak = np.array([flown["rho_r"][commanded].max(), flown["rho_v"][commanded].max()])
    tubes = ArisingTubes(scenario.mission, 0.02 * limit, REGION)
    assert (peak <= tubes.largest_radii()).all()
    assert peak[0] > 0.3 * tubes.largest_radii()[0]
    assert tubes.at(80 * SECOND, tubes.whole_cycle).least.radii[0] < tubes.largest_radii()[0]
