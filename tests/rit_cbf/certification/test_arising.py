"""`refuted` needs a tube that a flight can have."""

from pathlib import Path

import numpy as np
import pytest

from rit_cbf.certification import Standing, certify
from rit_cbf.certification.arising import ArisingTubes
from rit_cbf.certification.assumptions import refutation_warning
from rit_cbf.certification.examiner import Examiner
from rit_cbf.certification.region import Region
from rit_cbf.events import Measurement
from rit_cbf.model.timers import SECOND
from rit_cbf.observer.firings import Firing
from rit_cbf.observer.tracks import Observer
from rit_cbf.scenario import load_scenario
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import simulate

THIN_BOX = Path(__file__).parent / "samples" / "thin_box.yaml"
REGION = Region(150.0, 0.3, 600 * SECOND)


def near_the_middle(scenario):
    examiner = Examiner(scenario, Region(100.0, 0.02, scenario.duration), 0.0, 4, lambda *_: None)
    return examiner, examiner.examine(scenario.mission, thorough=True)


def test_a_thin_box_that_the_tight_tube_fits_into_is_not_refuted():
    scenario = load_scenario(THIN_BOX)
    examiner, finding = near_the_middle(scenario)
    assert examiner.radii(scenario.mission)[0] > 30.0
    assert finding.standing is Standing.NO_COUNTEREXAMPLE
    assert examiner.has_room(90 * 60 * SECOND)


def test_a_box_that_is_thin_where_the_tight_tube_is_long_is_refuted():
    scenario = load_scenario(THIN_BOX, {"constraints.slot.half_widths": [2000, 20, 2000]})
    _, finding = near_the_middle(scenario)
    assert finding.standing is Standing.REFUTED
    assert "does not fit" in finding.argument


@pytest.mark.parametrize(
    ("changes", "refuted"),
    [
        ({}, True),
        ({"actuator.relative_error": 0}, False),
        ({"actuator.limit": 0.5}, False),
        ({"actuator.budget": 10}, False),
    ],
)
def test_an_error_that_the_thrusters_cannot_make_refutes_nothing(small, changes, refuted):
    keys = {"actuator.planning_error": 0.1, "actuator.limit": None, "duration": 60, **changes}
    finding = certify(small(keys, thrust=True), states=4, max_speed=0.1).finding
    assert (finding.standing is Standing.REFUTED) is refuted


@pytest.mark.parametrize("tube", ["ball", "local_ball", "tight"])
def test_the_oldest_tube_is_the_largest_of_a_flight(small, tube, tmp_path):
    keys = {"filter.tube": tube, "actuator.relative_error": 0, "duration": 80}
    scenario = small(keys, thrust=True, orbit=True)
    simulate(scenario, tmp_path)
    flown = read_run(tmp_path).trajectory
    tubes = ArisingTubes(scenario.mission, 1e-4, REGION)
    radii = tubes.at(78 * SECOND, tubes.oldest).tube.radii
    assert radii == pytest.approx((flown["rho_r"].max(), flown["rho_v"].max()), rel=1e-3)


@pytest.mark.parametrize("tube", ["local_ball", "tight"])
def test_the_true_errors_lie_within_the_tube(small, tube):
    mission = small({"filter.tube": tube, "timers.measurement_interval": 300}, orbit=True).mission
    tubes = ArisingTubes(mission, 0.01, REGION)
    arisen = tubes.at(400 * SECOND, tubes.oldest)
    directions = np.random.default_rng(0).normal(size=(200, 2, 3)) * [[1.0], [100.0]]
    along = np.linalg.norm(np.array(arisen.errors.radii) @ directions, axis=1)
    least = along - np.linalg.norm(directions, axis=2) @ arisen.errors.doubt
    supports = arisen.tube.support(directions.reshape(-1, 6))
    assert (least <= supports).all()
    assert (least / supports).max() > 0.7


def test_the_exact_tight_tube_is_the_observers_own_under_thrust_at_every_sample():
    mission = load_scenario("stationkeeping_daily", {"timers.measurement_interval": "8 h"}).mission
    tubes = ArisingTubes(mission, 1e-5, REGION)
    cycle, observer = tubes.whole_cycle, Observer(mission, mission.predictor())
    observer.add_fix(
        Measurement(0, mission.target.states(np.zeros(1))[0, 0], *cycle.fix, cycle.age)
    )
    for time in range(0, cycle.burn(mission), mission.timers.sample_period):
        observer.replace_firing(None, Firing(time, np.zeros(3), cycle.error))
    flown = observer.beliefs(cycle.age)[0].tube.support(np.eye(6))
    assert tubes.exactly(cycle.age, cycle).support(np.eye(6)) == pytest.approx(flown, rel=1e-9)


def test_a_refutation_with_the_tight_tube_stands_with_the_exact_one(small):
    scenario = small({"filter.tube": "tight", "actuator.limit": 0.005}, thrust=True)
    finding = Examiner(scenario, REGION, 1e-4, 20, lambda *_: None).examine(
        scenario.mission, thorough=True
    )
    assert (finding.standing, finding.limit_binds) == (Standing.REFUTED, True)


def test_a_refutation_says_what_its_tube_takes(small):
    scenario = small({"timers.measurement_interval": 800}, thrust=True)
    warning = refutation_warning(scenario, REGION, 1e-4)
    assert "earlier commands of up to 0.005 m/s^2" in warning
    assert "a flight of up to 800 s" in warning
    assert refutation_warning(small(thrust=True), REGION, 0.0) is None


@pytest.mark.parametrize("thrust", [False, True])
@pytest.mark.parametrize("slope", [0.0, 0.02])
def test_a_fixed_error_arises_only_as_often_as_the_budget_pays_for_it(small, thrust, slope):
    sizes = {"fixed_error": 0.01, "minimum": 0.04, "limit": 0.05, "relative_error": slope}
    keys = {f"actuator.{key}": size for key, size in sizes.items()}
    mission = small(keys | {"actuator.budget": 0.09}, thrust=thrust).mission
    history = ArisingTubes(mission, 0.011, REGION).whole_cycle
    # That pays for two of the least impulses, or for one sample of the least thrust.
    assert (len(history.impulses(mission)), history.burn(mission)) == (
        (0, 2 * SECOND) if thrust else (2, 0)
    )
    assert history.error == pytest.approx(0.01 + slope * 0.04, rel=1e-5)


def test_commands_that_cost_next_to_nothing_still_have_the_fixed_error(small):
    mission = small({"actuator.fixed_error": 0.01, "actuator.budget": 0.01}).mission
    history = ArisingTubes(mission, 0.05, REGION).whole_cycle
    assert len(history.impulses(mission)) == 3
    assert history.error == pytest.approx(0.01 + 0.02 * 0.01 / 3, rel=1e-5)


@pytest.mark.parametrize(("budget", "refuted"), [(None, True), (0.5, False)])
def test_a_budget_limits_what_a_fixed_error_refutes(small, budget, refuted):
    keys = {
        "fixed_error": 0.1,
        "limit": 2,
        "minimum": 0.2,
        "budget": budget,
        "planning_error": None,
    }
    scenario = small({f"actuator.{key}": size for key, size in keys.items()}, thrust=True)
    bound = scenario.mission.actuator.error(2.0)
    examiner = Examiner(scenario, REGION, bound, 4, lambda *_: None)
    finding = examiner.examine(scenario.mission, thorough=False)
    assert (finding.standing is Standing.REFUTED) is refuted


def test_a_refutation_names_an_error_that_is_fixed_only(small):
    scenario = small({"actuator.relative_error": 0, "actuator.fixed_error": 0.01})
    assert "earlier commands that each err by 0.01 m/s" in refutation_warning(
        scenario, REGION, 0.01
    )


def test_burns_that_take_time_leave_the_definition_undecided(small):
    certificate = certify(small({"actuator.acceleration": 0.2, "duration": 60}), states=2)
    assert certificate.finding.standing is Standing.UNDECIDED
    assert "burns take time" in certificate.finding.argument
    assert certificate.longest_interval is certificate.empty_set_interval is None
