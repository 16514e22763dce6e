"""The plant drops fixes and burns of its own accord, but never more than are declared."""

from itertools import groupby

import pytest

from rit_cbf import SECOND, Execution, Measurement

LONG = {"duration": 400, "timers.measurement_interval": 2, "timers.report_timeout": 1}


def longest_row(flags):
    return max((len(list(row)) for missed, row in groupby(flags) if missed), default=0)


@pytest.fixture
def misses(table, fly, command):
    """Whether each fix was missed, and each of these commands, which come one in a second."""

    def run(changes, vectors=()):
        commands = [command(time, vector) for time, vector in enumerate(vectors)]
        events = [event for _, event in fly(table(LONG | changes), commands)[1]]
        came = {each.time // SECOND for each in events if type(each) is Measurement}
        fired = {each.id for each in events if type(each) is Execution and each.executed}
        return [t not in came for t in range(0, 400, 2)], [c.id not in fired for c in commands]

    return run


@pytest.mark.parametrize("errors", ["none", "random", "adversarial"])
@pytest.mark.parametrize("allowed", [0, 1, 2])
def test_it_drops_as_many_in_a_row_as_it_may(misses, errors, allowed):
    keys = {"timers.missed_fixes": allowed, "actuator.missed_burns": allowed}
    fixes, burns = misses(keys | {"plant.disturbance": errors}, [[-1e-3, 0, 0]] * 300)
    assert longest_row(fixes) == longest_row(burns) == allowed * (errors != "none")
    assert not fixes[0]


def test_the_adversary_drops_the_burns_that_help_and_most_fixes(misses):
    keys = {"timers.missed_fixes": 1, "actuator.missed_burns": 1}
    away, towards = [-1e-3, 0, 0], [1e-3, 0, 0]
    fixes, burns = misses(keys | {"plant.disturbance": "adversarial"}, [towards, towards, away] * 9)
    assert burns == [False, False, True] * 9
    assert sum(fixes) > 0.45 * len(fixes)


@pytest.mark.parametrize("time", range(20, 26))
@pytest.mark.parametrize("allowed", [1, 2])
def test_its_own_misses_leave_room_for_the_scenarios_faults(misses, time, allowed):
    kinds = "measurement_dropped", "command_lost"
    keys = {"timers.missed_fixes": allowed, "actuator.missed_burns": allowed}
    keys["faults"] = [{"kind": kind, "time": time, "count": allowed} for kind in kinds]
    fixes, burns = misses(keys | {"plant.disturbance": "adversarial"}, [[-1e-3, 0, 0]] * 40)
    assert longest_row(fixes) == longest_row(burns) == allowed
