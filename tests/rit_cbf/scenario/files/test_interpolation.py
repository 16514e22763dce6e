"""The state between the rows of an ephemeris, and the estimate of its error."""

import numpy as np
import pytest

from orbit_files import START, date, flight, oem
from rit_cbf.model.arrays import block_norms
from rit_cbf.model.dynamics import EARTH_J2
from rit_cbf.scenario import ScenarioError, parse_scenario
from rit_cbf.scenario.files.astrometry import EARTH_RATE
from rit_cbf_tools.commands.readings import readings

TIMES = np.arange(-330.0, 400.0, 60.0)
COAST = flight(START, -400.0, 1500.0)
TARGET = {"target.oem": "flight.oem"}
ZONE = {"constraints.keep_out.orbit.oem": "flight.oem", "dynamics.j2": EARTH_J2}


@pytest.fixture
def read(load, folder):
    def scenario(times, states, overrides):
        (folder / "flight.oem").write_text(oem((times, states)))
        return load(overrides)

    return scenario


def burning(time, size):
    after = flight(COAST([time])[0] + [0, 0, 0, 0, size, 0], time, 1500.0)
    return lambda t: np.where((t < time)[:, None], COAST(t), after(np.maximum(t, time)))


@pytest.mark.parametrize(
    ("elements", "step", "allowed"),
    [
        ([6.79e6, 5e-4, 51.6, 30, 60, 90], 60, 0.01),
        ([6.79e6, 5e-4, 51.6, 30, 60, 90], 240, 0.3),
        ([7.08e6, 1e-3, 98.2, 10, 0, 200], 600, 5.0),
        ([2.66e7, 0.72, 63.4, 0, 270, 355], 300, 0.3),
        ([4.2164e7, 1e-4, 0.1, 0, 0, 0], 1800, 0.01),
    ],
)
def test_brahe_s_flight_under_real_forces_is_within_the_estimate(read, elements, step, allowed):
    brahe = pytest.importorskip("brahe")
    brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())
    start = brahe.Epoch.from_datetime(2026, 3, 1, 12, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    state = brahe.state_koe_to_eci(np.array(elements, dtype=float), brahe.AngleFormat.DEGREES)
    model = brahe.ForceModelConfig(gravity=brahe.GravityConfiguration.spherical_harmonic(20, 20))
    settings = brahe.NumericalPropagationConfig.high_precision().with_max_step(30.0)
    propagator = brahe.NumericalOrbitPropagator(start, state, settings, model, None)
    times, states = np.arange(16) * step / 3, [state]
    for time in times[1:]:
        propagator.propagate_to(start + float(time))
        states.append(propagator.current_state())
    for row in (1, 5, 7, 14):
        scenario = read(times[::3], states[::3], ZONE | {"epoch": date(times[row])})
        found = block_norms(scenario.body_states["keep_out"] - states[row])
        estimate = scenario.settings.constraints[0].orbit.error
        assert found[0] < min(estimate.position, allowed)
        assert found[1] < estimate.velocity


@pytest.mark.parametrize("time", [-29.0, -10.0, 0.5, 10.0, 25.0])
def test_a_burn_that_is_not_marked_is_within_the_zone_s_uncertainty(read, time):
    truth = burning(time, 0.5)
    scenario = read(TIMES, truth(TIMES), ZONE)
    zone, times = scenario.settings.constraints[0], np.linspace(0.0, 600.0, 50)
    found = block_norms(scenario.body_states["keep_out"] - truth(np.zeros(1))[0])
    assert (found < (zone.orbit.error.position, zone.orbit.error.velocity)).all()
    modelled = scenario.mission.constraints[0].anchor.states(times)[:, 0]
    exact = flight(truth(np.zeros(1))[0], 0.0, 600.0)(times)
    assert block_norms(modelled - exact)[:, 0].max() < zone.uncertainty


def test_a_burn_that_is_not_marked_is_refused_where_nothing_can_be_widened(read):
    with pytest.raises(ScenarioError, match=r"may be off by .* start a new segment at each burn"):
        read(TIMES, burning(5.0, 0.5)(TIMES), TARGET)


def test_a_burn_in_the_next_step_does_no_harm(read):
    scenario = read(TIMES, burning(45.0, 20.0)(TIMES), TARGET)
    assert scenario.body_states["target"] == pytest.approx(COAST([0.0])[0], abs=5e-3)


def test_the_error_is_carried_once_and_grows_with_a_longer_flight(read):
    states = burning(5.0, 0.05)(TIMES)
    scenario, longer = (read(TIMES, states, ZONE | {"duration": time}) for time in (600, 3000))
    assert parse_scenario(scenario.to_yaml()).document == scenario.document
    short, lengthened, long = (
        each.settings.constraints[0].uncertainty
        for each in (scenario, scenario.with_overrides({"duration": 3000}), longer)
    )
    assert 5 * short < lengthened == pytest.approx(long)
    assert "carried into the zones' uncertainty" in str(readings(scenario))


def test_the_target_s_error_widens_its_zones_unless_the_chaser_is_placed_by_it(read):
    states = burning(5.0, 0.05)(TIMES)
    assert read(TIMES, states, TARGET).settings.constraints[0].uncertainty == 0.0
    apart = read(TIMES, states, TARGET | {"chaser.elements.semi_major_axis": 7e6})
    assert apart.settings.constraints[0].uncertainty > 20.0


@pytest.mark.parametrize("row", [0, 5, 12])
@pytest.mark.parametrize("typo", [[100, 0, 0, 0, 0, 0], [0, 0, 0, 0, 1, 0]])
def test_a_mistyped_row_at_the_epoch_is_refused(read, row, typo):
    states = COAST(TIMES)
    states[row] += typo
    with pytest.raises(ScenarioError, match=r"do not follow an orbit: that of .* is about"):
        read(TIMES - TIMES[row], states, TARGET)


def test_rows_in_the_earth_s_frame_under_an_inertial_name_are_refused(read):
    states, turn = COAST(TIMES), np.exp(-1j * EARTH_RATE * TIMES)
    states[:, 3:] -= np.cross([0, 0, EARTH_RATE], states[:, :3])
    for first in (0, 3):
        turned = (states[:, first] + 1j * states[:, first + 1]) * turn
        states[:, first], states[:, first + 1] = turned.real, turned.imag
    with pytest.raises(ScenarioError, match="as in a frame fixed to the Earth"):
        read(TIMES, states, TARGET)


def test_rows_too_far_apart_serve_only_at_their_own_times(read):
    times = np.array([-400.0, 500.0, 1400.0])
    with pytest.raises(ScenarioError, match="900 s apart"):
        read(times, COAST(times), TARGET)
    scenario = read(times, COAST(times), TARGET | {"epoch": date(500)})
    assert scenario.body_states["target"] == pytest.approx(COAST([500.0])[0], abs=1e-3)
