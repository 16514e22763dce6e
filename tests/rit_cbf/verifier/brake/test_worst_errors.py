"""A brake under the worst errors. Each bound must hold, and the truth must come near it."""

import numpy as np
import pytest

from braked_flights import LAPSES, SHAPES, WORLDS, BrakedFlight, fly
from rit_cbf.verifier.brake.early import EarlyTubes
from rit_cbf.verifier.brake.errors import Errors
from rit_cbf.verifier.brake.path import BRAKED, BrakingPath
from rit_cbf.verifier.brake.response import gains, largest_errors
from rit_cbf.verifier.brake.rest_frame import RestFrame


@pytest.mark.parametrize(("world", "shape"), list(zip(WORLDS, SHAPES, strict=True)))
def test_a_hostile_search_neither_breaks_a_constraint_nor_loses_the_brake(world, shape):
    seed = WORLDS.index(world)
    outcome = fly(seed, world=world, shape=shape, hostile=True, lapse=False, samples=60)
    assert outcome.faults == []
    assert outcome.counts["assured"] == outcome.counts["decisions"] > 50


@pytest.mark.parametrize(
    ("seed", "world", "source", "bound", "least"),
    [
        (3, "table", "fix position", "clearance", 0.8),
        (2, "J2", "fix velocity", "velocity", 0.8),
        (2, "asteroid", "disturbance", "kick", 0.95),
        (1, "orbit", "thruster", "kick", 0.95),
        (3, "Hill", "edges", "kick", 0.45),
        (1, "slot", False, "estimate", 0.95),
    ],
)
def test_one_source_of_error_takes_the_truth_near_its_bound(seed, world, source, bound, least):
    outcome = fly(seed, world=world, shape="wall", hostile=True, lapse=False, source=source)
    assert outcome.faults == []
    assert outcome.shares[bound] > least


@pytest.mark.parametrize("lapse", LAPSES)
def test_the_brake_comes_back_by_itself_after_a_lapse(lapse):
    outcome = fly(2, world="table", shape="wall", hostile=False, lapse=lapse, samples=20)
    assert outcome.faults == []
    assert outcome.counts["lapses seen"] == outcome.counts["assured again"] == 1
    assert not outcome.counts["broken after a lapse"]


def densest_skips(skips, count, first):
    """Flags for `count` samples, with as many skipped as may be, from the `first` on."""
    since = np.arange(count) - first
    return (since >= 0) & (since % max(10 * skips, 1) < skips)


def worst_output(output, rates, errors, skipped):
    """The exact largest output of a scalar error after these samples, newest first. T is 1 s."""
    gain, push, drift = gains(rates, 1.0), np.array([0.5, 1.0]), np.array([[1.0, 1.0], [0.0, 1.0]])
    costate, total = output, 0.0
    for skip in skipped:
        total += max(abs(costate[1]), abs(costate.sum())) * errors.kick
        if skip:
            total += abs(costate @ push) * errors.field
        else:
            total += abs(costate @ push) * (gain @ errors.estimate) + abs(costate[0]) * errors.jump
        costate = costate @ (drift - np.outer(push, gain) * (not skip))
    return total + np.abs(costate) @ errors.estimate


@pytest.mark.parametrize(("skips", "least"), [(0, 0.999), (1, 0.6), (3, 0.5)])
@pytest.mark.parametrize("rates", [(0.05, 0.05), (0.05, 0.3), (0.2, 0.2)])
def test_the_sums_hold_the_exact_worst_error_under_the_densest_skips(rates, skips, least):
    errors = Errors((1.0, 0.1), 0.03, 0.005, 0.02)
    gain, bounds = gains(rates, 1.0), largest_errors(rates, 1.0, skips, errors)
    patterns = [densest_skips(skips, n, first) for n in (0, 3, 12, 200) for first in range(6)]
    outputs = (np.array([1.0, 0.0]), 0.0), (np.array([0.0, 1.0]), 0.0), (gain, gain @ (1.0, 0.1))
    for (output, noise), bound in zip(outputs, bounds, strict=True):
        worst = noise + max(worst_output(output, rates, errors, each) for each in patterns)
        assert least * bound < worst <= bound


def known_part(rates, offset, skipped):
    """What has become of xi after these samples, newest first. T is 1 s."""
    drift, pull = np.array([[1.0, 1.0], [0.0, 1.0]]), np.outer([0.5, 1.0], gains(rates, 1.0))
    for skip in skipped[::-1]:
        offset = (drift - pull * (not skip)) @ offset
    return offset


@pytest.mark.parametrize(("skips", "least"), [(0, 0.85), (1, 0.4), (3, 0.25)])
@pytest.mark.parametrize("rates", [(0.01, 0.05), (0.05, 0.3), (0.2, 0.2)])
@pytest.mark.parametrize("offset", [(0.0, 0.0), (0.5, -0.05), (0.2, 0.1)])
def test_each_early_tube_holds_the_exact_worst_error_of_its_samples(offset, rates, skips, least):
    errors = Errors((1.0, 0.1), 0.03, 0.005, 0.02)
    whole = largest_errors(rates, 1.0, skips, errors)[:2]
    tubes = EarlyTubes((rates, 1.0, skips), errors, whole, np.zeros(2))
    centres, radii = tubes.about(np.outer(offset, (1.0, 0.0, 0.0)))
    assert (radii[0] < whole).all()
    assert (radii[len(BRAKED) :] == whole).all()
    worst = np.zeros((len(BRAKED), 2))
    patterns = [densest_skips(skips, n, first) for n in range(42) for first in range(12)]
    # The oldest sample is the command's own, and so is never skipped.
    for skipped in (each for each in patterns if not each[-1:].any()):
        unknown = [worst_output(output, rates, errors, skipped) for output in np.eye(2)]
        known, braked = known_part(rates, np.array(offset), skipped), (~skipped).sum() - 1
        pieces = [j for j in range(1, len(BRAKED)) if BRAKED[j - 1] <= braked <= BRAKED[j]]
        for piece in pieces + [0] * (len(skipped) <= 1):
            worst[piece] = np.maximum(worst[piece], np.abs(known - centres[piece, ::3]) + unknown)
    shares = (worst / radii[: len(BRAKED)])[radii[: len(BRAKED)] < whole]
    assert least < shares.min() <= shares.max() <= 1.0 + 1e-12


@pytest.mark.parametrize("skips", [0, 1, 3])
@pytest.mark.parametrize("speed", [0.3, 1.0, 7.5, 200.5])
def test_the_pieces_hold_a_braking_under_the_densest_skips(speed, skips):
    mission = BrakedFlight(0, world="table", shape="wall").mission
    span = mission.timers.sample_period / 1e9
    path = BrakingPath(RestFrame(mission, 0, mission.duration), 1.0 / span, skips)
    start = np.array([0.0, 0.0, 0.0, speed, 0.0, 0.0])
    middles, halves = path.pieces(start, start[None])[:, 0, 1:, ::3]
    for skipped in (densest_skips(first_skips, 300, 0) for first_skips in (0, skips)):
        states, counts = [(0.0, speed)], [(0, 0)]
        for skip in skipped:
            place, rate = states[-1]
            change, parts = min(rate, 1.0) * (not skip), np.linspace(0.0, 1.0, 5)[1:]
            places = place + span * parts * (rate - 0.5 * parts * change)
            states += zip(places, rate - parts * change, strict=True)
            counts += [(counts[-1][1], counts[-1][1] + (not skip))] * len(parts)
        within = np.abs(np.array(states)[:, None] - middles) <= np.abs(halves) + 1e-9
        # An early piece's tube holds only for its own samples.
        before, after = np.array(counts).T[..., None]
        timely = np.ones((len(states), len(middles)), bool)
        timely[:, : len(BRAKED) - 1] = (before >= BRAKED[:-1]) & (after <= BRAKED[1:])
        assert (within.all(axis=2) & timely).any(axis=1).all()
    assert (middles + halves)[:, 0].max() < 1.12 * states[-1][0] + 0.56 * span * speed


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 130))
def test_a_drawn_flight_has_no_fault(seed):
    assert fly(seed).faults == []
