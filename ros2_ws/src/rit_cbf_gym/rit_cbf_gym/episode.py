"""One flight of the plant behind the filter, a sample at a time. No Gymnasium here."""

import numpy as np

from orbit_sim import Plant
from rit_cbf import Array, Decision, Estimate, LocalFrame, Measurement, Proposal, Scenario, seconds
from rit_cbf.guidance.goal import Ellipse
from rit_cbf.guidance.route import Route, Stage
from rit_cbf.model.tracking import TARGET

_PAGE = 128


class Episode:
    """Stands at a sample, before its decision. States are in the target's orbit frame.

    Attributes:
        decision: that of the sample before; None at the start.
        safe: the truth has kept every constraint so far, between samples too.
        frame: of the target, as the controller knows it.
        state: the truth, about the real target.
    """

    def __init__(self, scenario: Scenario) -> None:
        """The scenario's guidance must be `external`."""
        self.scenario, self._timers = scenario, scenario.timers
        self.plant, self.controller = Plant(scenario), scenario.controller()
        self.decision: Decision | None = None
        self.safe = True
        self._route = Route(scenario.guidance_settings, self._timers)
        self._events = self.plant.advance(0)
        self._target = self.controller.mission_now.target
        self._frames: dict[int, LocalFrame] = {}
        self._locate()

    @property
    def stage(self) -> Stage | None:
        """The goal in force."""
        return self._route.at(self.plant.time)

    def execution_frame(self) -> LocalFrame:
        """The frame at the time for which this sample's command is."""
        return self._frame_at(self._time + self._timers.input_delay)

    def step(self, wish: Array) -> Decision:
        """Ask for the nearest inertial command that the thrusters take, and fly one sample."""
        time, actuator = self.plant.time, self.scenario.mission.actuator
        wish = actuator.admissible(time + self._timers.input_delay).nearest(wish, actuator.limit)
        for event in *self._events, Proposal(time, wish):
            self.controller.handle(event)
        self.decision = decision = self.controller.step(time)
        self._events = self.plant.step(decision.command)
        self._locate()
        self.safe = self.plant.safe()
        return decision

    def estimate(self) -> tuple[Array, tuple[float, float]]:
        """The estimate and its bounds. Only the first fix counts at its own sample."""
        known: Estimate | Measurement | None
        if self.controller.knowledge.fix is not None:
            with np.errstate(all="ignore"):  # A lost tube is infinite.
                known = self.controller.knowledge.observer.tracks[0].estimate(self._time)
        else:
            known = next((each for each in self._events if isinstance(each, Measurement)), None)
        if known is None:
            return np.zeros(6), (np.inf, np.inf)
        relative = self.scenario.mission.station.relative
        state = known.state + self.frame.origin if relative else known.state
        return self.frame.from_inertial(state), (known.position_bound, known.velocity_bound)

    def timers(self) -> tuple[float, float, float]:
        """The seconds until the next fix, until the dwell time is over, and until the end."""
        period, knowledge = self._timers.sample_period, self.controller.knowledge
        dwell = knowledge.dwell_remaining(self._time + self._timers.input_delay) + period
        to_fix = knowledge.schedule.to_fix(self._time)
        return seconds(to_fix), seconds(dwell), seconds(self.plant.last_sample - self._time)

    def _frame_at(self, time: int) -> LocalFrame:
        """Many samples' frames cost little more than one. A fix of the target moves them."""
        target, period = self.controller.mission_now.target, self._timers.sample_period
        if target is not self._target or time not in self._frames:
            times = sorted({*range(self._time, self._time + _PAGE * period, period), time})
            frames = LocalFrame.along(target.sample(np.array([seconds(each) for each in times])))
            self._target, self._frames = target, dict(zip(times, frames, strict=True))
        return self._frames[time]

    def _locate(self) -> None:
        truth, mission = self.plant.truth(), self.scenario.mission
        self._time = truth.time
        self.frame = real = self._frame_at(truth.time)
        if TARGET in truth.bodies:
            real = mission.orbit_frame(truth.time, truth.bodies[TARGET])
        self.state = real.from_inertial(truth.state)


def way_to(stage: Stage | None, position: Array) -> Array:
    """From a position to the nearest point of a goal; zero with no goal."""
    if stage is None:
        return np.zeros(3)
    place = stage.place
    if isinstance(place, Ellipse):
        place = place.points(np.array([place.nearest_phase(position)]))[0]
    way: Array = np.asarray(place) - position
    return way
