from functools import partial

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from tests.support.vehicles import drawn_vehicle, drawn_wrench, eight_thrusters, in_free_space

from orbit_sim.vehicle import TrueVehicle
from rit_cbf.events import Command, Status
from rit_cbf.filters.allocation import cheapest
from rit_cbf.model.arrays import length
from rit_cbf.model.valves import Valves
from rit_cbf.monitor.allocation import Allocation

PERIOD = 10**8


@pytest.mark.parametrize("seed", range(8))
def test_the_fall_back_gives_every_wrench_within_the_limits_and_the_search_spends_less(seed):
    generator = np.random.default_rng(seed)
    keys = drawn_vehicle(generator, planar=seed % 2 == 0)
    allocation = Allocation(Valves(in_free_space(keys, planar=seed % 2 == 0).vehicle, PERIOD), 0.2)
    valves, spent = allocation.valves, np.zeros(2)
    for _ in range(40):
        wrench = drawn_wrench(generator, valves)
        fallback = valves.fallback(wrench)
        assert allocation.accepts(fallback, wrench)
        assert fallback @ valves.wrenches / 0.1 == pytest.approx(wrench, abs=1e-9)
        offered = cheapest(valves, wrench, partial(allocation.accepts, wrench=wrench))
        spent += np.array([allocation.settle(offered, wrench)[0], fallback]) @ valves.rated
    assert spent[0] < spent[1]


@pytest.mark.parametrize("seed", range(6))
def test_the_true_mean_of_a_checked_firing_keeps_its_bound(seed):
    generator, planar = np.random.default_rng(seed), seed % 2 == 0
    keys = drawn_vehicle(generator, planar=planar) | {"rate": [0, 0, 0.15]}
    scenario = in_free_space(keys, planar=planar, plant={"disturbance": "adversarial"}, seed=seed)
    allocation, shares = Allocation(Valves(scenario.vehicle, PERIOD), 0.3), []
    for _ in range(20):
        body, wrench = (
            TrueVehicle(scenario, scenario.vehicle),
            drawn_wrench(generator, allocation.valves),
        )
        offered = cheapest(allocation.valves, wrench, partial(allocation.accepts, wrench=wrench))
        times, start = allocation.settle(offered, wrench)[0], body.spin
        push, axes = generator.normal(size=3), Rotation.from_quat(start.quaternion)
        places, forces = body.errors.valves(start, push)
        pieces = body.fly(0, PERIOD, Command(1, 0, [0] * 3, Status.CERTIFIED, times), tuple(push))
        assert max(length(np.array(spin.rate)) for _, spin in body.path) < 0.3
        spans = np.diff([0, *(end for end, _ in pieces)]) / PERIOD
        mean = spans @ np.reshape([thrust for _, thrust in pieces], (-1, 3))
        torque = times @ np.cross(places, forces) / 0.1 * [not planar, not planar, 1]
        missed = length(mean - axes.apply(wrench[:3])), length(torque - wrench[3:])
        shares.append(missed / ([1, length(wrench[:3]), length(wrench[3:])] @ allocation.bounds))
    assert 0.15 < np.max(shares, axis=0).min() <= np.max(shares) <= 1.0


@pytest.mark.parametrize(
    "spoil",
    [
        lambda times: times[:-1],
        lambda times: times * np.nan,
        lambda times: -times,
        lambda times: 0.5 * times,
        lambda times: np.where(times < 0.003, 0.0019, times),
        lambda times: times + 0.03,  # It cancels, but its errors do not.
        lambda times: times + 0.01 * np.array([1, -1, -1, 1, -1, 1, 1, -1]).clip(0),
    ],
)
def test_on_times_that_miss_give_way_to_the_fall_back(spoil):
    keys = {"thrusters": eight_thrusters(), "force_error": 0.02}
    allocation = Allocation(Valves(in_free_space(keys, planar=True).vehicle, PERIOD), 0.1)
    wrench = np.array([0.05, 0, 0, 0, 0, 0])
    fallback = allocation.valves.fallback(wrench)
    sent, bounded = allocation.settle(spoil(fallback), wrench)
    assert (sent.tolist(), bounded) == (fallback.tolist(), True)


def test_the_limits_are_those_of_the_geometry_and_no_bound_holds_beyond_them():
    valves = Valves(in_free_space({"thrusters": eight_thrusters()}, planar=True).vehicle, PERIOD)
    assert valves.limits == pytest.approx((0.7 * 0.98 * 3 / 17.8, 0.3 * 0.98 * 4 * 0.12 * 1.5))
    assert not Allocation(valves, 0.1).settle(None, np.array([0.2, 0, 0, 0, 0, 0]))[1]
    assert not valves.fallback(np.zeros(6)).any()


@pytest.mark.parametrize("skewed", [False, True])
def test_the_true_ripple_of_the_torque_keeps_its_bound(skewed):
    generator = np.random.default_rng(1)
    keys = drawn_vehicle(generator, planar=False, skewed=skewed)
    scenario = in_free_space(keys, plant={"disturbance": "adversarial"})
    allocation, shares = Allocation(Valves(scenario.vehicle, PERIOD), 0.1), []
    body = TrueVehicle(scenario, scenario.vehicle)
    for trial in range(60):
        wrench = drawn_wrench(generator, allocation.valves)
        offered = cheapest(allocation.valves, wrench, partial(allocation.accepts, wrench=wrench))
        times = allocation.settle(offered if trial % 2 else None, wrench)[0]
        torques = np.cross(*body.errors.valves(body.spin, generator.normal(size=3)))
        ripples = (np.minimum.outer(times, times) - np.outer(times, times) / 0.1) @ torques
        bound = allocation.ripples[:, 1] @ [1, 0, length(wrench[3:])]
        shares.append(max(map(length, ripples)) / bound)
    assert 0.2 < max(shares) <= 1.0
