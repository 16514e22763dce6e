"""The link between the spacecraft of a fleet, and the judge of their distances."""

import numpy as np
import pytest

from orbit_sim.fleet.link import Link
from orbit_sim.fleet.referee import PairReferee
from rit_cbf import SECOND
from rit_cbf.events import Message, Terms
from rit_cbf.scenario.schema.fleet import LinkKeys


def heard(**keys):
    """The number and the delay (s) of what arrives, of one new message a second."""
    link, arrived = Link(LinkKeys.model_validate(keys), 0), []
    for second in range(1020):
        arrived += [
            (m.terms.number, second - m.terms.number) for m in link.deliver(second * SECOND)
        ]
        if second < 1000:
            link.send(Message("a", "b", 0, Terms(0, 0, second, ())), second * SECOND)
    return np.array(arrived).reshape(-1, 2).T


def test_a_sound_link_delivers_everything_in_order_at_the_next_sample():
    numbers, delays = heard()
    assert (numbers.tolist(), set(delays)) == (list(range(1000)), {1})


@pytest.mark.parametrize("choice", ["random", "adversarial"])
def test_each_fault_comes_as_often_as_it_is_set_to(choice):
    assert len(heard(loss=0.3, choice=choice)[0]) == pytest.approx(700, abs=40)
    assert len(heard(loss=1, duplication=1, choice=choice)[0]) == 0
    assert len(heard(duplication=0.5, choice=choice)[0]) == pytest.approx(1500, abs=40)
    numbers, delays = heard(delay=2, jitter=3, choice=choice)
    assert (delays.min() >= 2, delays.max(), (np.diff(numbers) < 0).any()) == (True, 5, True)


@pytest.mark.parametrize(("name", "first"), [("a", 10), ("b", 9)])
def test_a_silent_radio_neither_sends_nor_hears(name, first):
    numbers, _ = heard(silences=[{"name": name, "time": 10, "duration": 5}])
    assert set(range(1000)) - set(numbers) == set(range(first, first + 5))


def test_a_pass_between_two_samples_is_seen_though_each_has_its_own_substeps():
    def state(time, speed, aside):
        return [speed * (time - 0.4), aside, 0.0, speed, 0.0, 0.0]

    flights = {"far": (0.0, 50.0, [1.0]), "a": (30.0, 0.0, [0.7, 1.0]), "b": (-20.0, 0.9, [1.0])}
    referee = PairReferee({name: np.array(state(0, *f[:2])) for name, f in flights.items()}, 1.0)
    assert referee.closest().distance > 20.0
    referee.follow([[(time, state(time, *f[:2])) for time in f[2]] for f in flights.values()])
    assert referee.closest() == (("a", "b"), pytest.approx(0.9, 1e-4), pytest.approx(0.4, 1e-3))
