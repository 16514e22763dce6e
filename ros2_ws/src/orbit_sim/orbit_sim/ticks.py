"""What the plant's clock shows in lockstep, with the scenario's clock faults. No ROS here."""

from collections.abc import Iterator

from rit_cbf.model.timers import SECOND, seconds
from rit_cbf.scenario import FaultKind, Scenario, ScenarioError

_LAST_STAMP = (2**31 - 1) * SECOND


def require_own_clock(scenario: Scenario) -> None:
    """Refuse clock faults in a flight whose clock is not the plant's."""
    for fault in scenario.faults:
        if fault.kind.value.startswith("clock_"):
            raise ScenarioError(
                f"{scenario.source}: the fault {fault.kind.value} needs the lockstep clock, "
                "which is the only one that the plant moves"
            )


def clock_origin(scenario: Scenario) -> int:
    """What the clock shows at mission time zero (ns)."""
    origin = sum(each.duration for each in scenario.faults if each.kind is FaultKind.CLOCK_OFFSET)
    end = origin + scenario.duration + scenario.mission.timers.max_measurement_interval
    if end > _LAST_STAMP:
        raise ScenarioError(
            f"{scenario.source}: the clock would reach {seconds(end):g} s, and a ROS 2 stamp "
            f"holds at most {seconds(_LAST_STAMP):.0f} s"
        )
    return origin


def lockstep_times(scenario: Scenario, last_sample: int) -> Iterator[tuple[int, float]]:
    """Each mission time (ns) that the clock shows, with the wall seconds to wait before it does."""
    period = scenario.mission.timers.sample_period
    pending = [fault for fault in scenario.faults if fault.kind.value.startswith("clock_")]
    for sample in range(0, last_sample + 1, period):
        due = [fault for fault in pending if fault.time <= sample]
        pending = pending[len(due) :]
        holding = FaultKind.CLOCK_PAUSES, FaultKind.CLOCK_STARTS_LATE
        yield sample, sum(seconds(fault.duration) for fault in due if fault.kind in holding)
        for fault in due:
            # The run ends with the first decision at the last sample.
            if fault.kind is FaultKind.CLOCK_JUMPS_BACK and sample < last_sample:
                start = max((sample - fault.duration) // period * period, 0)
                yield from ((again, 0.0) for again in range(start, sample + 1, period))
