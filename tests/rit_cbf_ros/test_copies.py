"""An input is recorded once, in whatever order its original and its copy come."""

import random
from collections import Counter

import pytest

from rit_cbf_ros.copies import Merger
from rit_cbf_ros.inbox import InputId


@pytest.mark.parametrize("seed", range(10))
def test_each_message_passes_as_often_as_it_was_sent(seed):
    draw = random.Random(seed)
    sent = [InputId("execution", draw.randrange(30), 0) for _ in range(60)]
    arrivals = [(name, True) for name in sent]
    arrivals += [(name, False) for name in sent if draw.random() < 0.7]
    draw.shuffle(arrivals)
    merger = Merger()
    assert Counter(name for name, copy in arrivals if merger.is_news(name, copy=copy)) == Counter(
        sent
    )


def test_only_the_newest_messages_wait_for_their_twins():
    merger, names = Merger(capacity=2), [InputId("guidance", stamp, 0) for stamp in range(3)]
    assert all(merger.is_news(name, copy=False) for name in names)
    assert [merger.is_news(name, copy=True) for name in reversed(names)] == [False, False, True]
