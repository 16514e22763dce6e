"""The open-loop observer: each fix, carried forward through the commands since."""

from bisect import bisect_right
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.events import Estimate, Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.collocation import ROUNDING
from rit_cbf.model.timers import seconds
from rit_cbf.observer.firings import Firing, Firings
from rit_cbf.tubes.prediction import Belief, Forecast, Predictor
from rit_cbf.tubes.widening import tube_of_fix

STRETCH_SAMPLES = 64
"""A coast is predicted so many samples at a time."""
_MAX_TRACKS = 4
_BLOCKS, _AXES = np.repeat(np.eye(2), 3, axis=1), np.eye(6)


class _Predictors:
    """The predictor for each time. With relative fixes, each fix of the target brings a new one."""

    def __init__(self, first: Predictor) -> None:
        self.starts: list[int] = []
        self._predictors = [first]

    def add(self, time: int, predictor: Predictor) -> None:
        self.starts.append(time)
        self._predictors.append(predictor)

    def at(self, time: int) -> Predictor:
        return self._predictors[bisect_right(self.starts, time)]

    def forget_before(self, time: int) -> None:
        gone = bisect_right(self.starts, time)
        del self.starts[:gone], self._predictors[:gone]


def _origin(predictor: Predictor, time: int) -> Array:
    """What the fixes are relative to: the modelled target, or the inertial origin."""
    return predictor.separation.state(seconds(time)) if predictor.separation else np.zeros(6)


@dataclass(eq=False)
class _Stretch:
    """A forecast that is valid up to `end`, with a grid point every `stride` ns."""

    predictor: Predictor
    forecast: Forecast
    end: int
    stride: int
    thrust: Array | None
    error: float

    def index(self, time: int) -> tuple[int, int]:
        """The last stride's grid point at or before `time`, and the time left over."""
        strides, rest = divmod(time - self.forecast.start, self.stride)
        span = self.forecast.end - self.forecast.start
        return strides * self.forecast.arc.steps * self.stride // span, rest


class Track:
    """One fix and its tube. Coasts are predicted many samples at a time, and cut by firings."""

    def __init__(
        self, mission: Mission, predictors: _Predictors, firings: Firings, fix: Measurement
    ) -> None:
        self._mission, self._predictors, self._firings, self._fix = (
            mission,
            predictors,
            firings,
            fix,
        )
        self._period, self._impulsive = mission.timers.sample_period, mission.actuator.impulsive
        self._stretches: list[_Stretch] = []
        self.origin = self._latest = self._start()

    def belief(self, time: int) -> Belief:
        """The belief at `time`, before any impulse of that instant."""
        if time == self.origin.time:
            return self.origin
        if time != self._latest.time:
            self._latest = self._within(self._stretch(time), time)
        return self._latest

    def estimate(self, time: int) -> Estimate:
        """The state and radii at `time`, in the coordinates of the fixes."""
        predictor, state, radii = self._state_and_radii(time)
        if any(apart := self._firings.off_time(predictor, time)):
            radii = radii + apart
        if predictor.separation is not None:
            origin = _origin(predictor, time)
            state, radii = state - origin, radii + ROUNDING * block_norms(origin)
        return Estimate(time, state, *radii.tolist())

    def _state_and_radii(self, time: int) -> tuple[Predictor, Array, Array]:
        """On a grid point, these come without the cost of the tube's shape."""
        if time != self.origin.time:
            stretch = self._stretch(time)
            index, rest = stretch.index(time)
            if not rest:
                return (
                    stretch.predictor,
                    stretch.forecast.arc.states[index],
                    stretch.forecast.tubes.radii[index],
                )
        belief = self.belief(time)
        return self._predictors.at(time), belief.state, np.array(belief.tube.radii)

    def cut(self, time: int) -> None:
        """Forget what was predicted from `time` on."""
        self._stretches = [stretch for stretch in self._stretches if stretch.forecast.start < time]
        if self._stretches:
            self._stretches[-1].end = min(self._stretches[-1].end, time)
        if time <= self.origin.time + self._mission.actuator.timing_error:
            self._stretches, self._latest = [], self._start()
            self.origin = self._latest
        elif self._latest.time > time or (self._predictors.starts and self._latest.time == time):
            self._latest = self.origin

    def _start(self) -> Belief:
        fix, predictor = self._fix, self._predictors.at(self._fix.time)
        tube = tube_of_fix(self._mission.tube, (fix.position_bound, fix.velocity_bound), fix.shape)
        belief = Belief(fix.time, _origin(predictor, fix.time) + fix.state, tube)
        return self._with_pending(belief.widened(*self._firings.off_time(predictor, fix.time)))

    def _with_pending(self, belief: Belief) -> Belief:
        pending = self._firings.pending_ending(belief.time)
        return replace(belief, pending=pending) if pending else belief

    def forget_before(self, time: int) -> None:
        """Free the stretches that end before `time`."""
        while len(self._stretches) > 1 and self._stretches[0].end < time:
            del self._stretches[0]

    def _stretch(self, time: int) -> _Stretch:
        if self._stretches and time <= self._stretches[0].forecast.start:
            self._stretches = []
        while not self._stretches or self._stretches[-1].end < time:
            self._stretches.append(self._next_stretch())
        return next(stretch for stretch in self._stretches if time <= stretch.end)

    def _within(self, stretch: _Stretch, time: int) -> Belief:
        index, rest = stretch.index(time)
        belief = stretch.forecast.belief(index)
        if rest:
            partial = stretch.predictor.forecast(belief, rest, None, stretch.thrust, stretch.error)
            belief = partial.belief(partial.arc.steps)
        if (following := self._predictors.at(time)) is not stretch.predictor:
            old, new = _origin(stretch.predictor, time), _origin(following, time)
            belief = replace(belief, state=belief.state - old + new)
        return self._with_pending(belief)

    def _next_stretch(self) -> _Stretch:
        belief = self.origin
        if self._stretches:
            last = self._stretches[-1]
            belief = self._latest if self._latest.time == last.end else self._within(last, last.end)
        start, period, predictor = belief.time, self._period, self._predictors.at(belief.time)
        end = start + (-start % period or STRETCH_SAMPLES * period)
        changes = self._firings.next_after(start), *self._predictors.starts
        end = min(
            end,
            start + predictor.longest_forecast,
            *(t for t in changes if t is not None and t > start),
        )

        thrust, error, pending = None, 0.0, 0.0 if self._impulsive else belief.pending
        for firing in self._firings.acting(start):
            if firing.duration:
                span = seconds(firing.duration)
                thrust = firing.vector / span + (0.0 if thrust is None else thrust)
                error, end = error + firing.error / span, min(end, firing.time + firing.duration)
                if firing.time == start:
                    belief = belief.widened(*self._firings.shifted(predictor, firing))
                continue
            pending += firing.pending * (firing.time == start)
            if self._impulsive:
                belief = belief.after_impulse(firing.vector, firing.error)
            else:
                thrust = firing.vector if thrust is None else thrust + firing.vector
                error, end = error + firing.error, min(end, firing.time + period)
        if pending:
            belief = belief.widened(*predictor.execution(start).edge(pending))
        stride = min(period, end - start)
        strides = (end - start) // stride
        steps = strides * predictor.steps_for(stride)
        forecast = predictor.forecast(belief, strides * stride, steps, thrust, error)
        return _Stretch(predictor, forecast, forecast.end, stride, thrust, error)


class Observer:
    """The newest fix's track, and earlier ones for as long as the verifier needs them.

    The truth lies in every track's tube. A new tube may poke out of the old one, so the old one
    is neither shrunk nor moved: it stays beside the new.
    """

    def __init__(self, mission: Mission, predictor: Predictor) -> None:
        self._mission, self._predictors = mission, _Predictors(predictor)
        self.firings = Firings(mission)
        self.tracks: list[Track] = []

    def add_fix(self, fix: Measurement) -> bool:
        """Apply a fix at its own time. False if it is disjoint from the tube, which it replaces."""
        track = Track(self._mission, self._predictors, self.firings, fix)
        consistent = not (self.tracks and _disjoint(self.tracks[0].belief(fix.time), track.origin))
        self.tracks = [track, *self.tracks[: _MAX_TRACKS - 1]] if consistent else [track]
        return consistent

    def replace_firing(self, old: Firing | None, new: Firing | None) -> None:
        """Add, remove or correct a firing, past or future."""
        self.firings.replace(old, new)
        for firing in filter(None, (old, new)):
            for track in self.tracks:
                track.cut(firing.time)

    def move_target(self, time: int, predictor: Predictor) -> None:
        """From `time` on, let relative states stand about the target of this predictor."""
        self._predictors.add(time, predictor)
        for track in self.tracks:
            track.cut(time)

    def beliefs(self, time: int) -> list[Belief]:
        """Every track's belief at `time`, newest first."""
        return [track.belief(time) for track in self.tracks]

    def drop_earlier_tracks(self) -> None:
        """Keep the newest track alone."""
        del self.tracks[1:]

    def forget_before(self, time: int) -> None:
        """Free what no track and no late fix can need."""
        for track in self.tracks:
            track.forget_before(time)
        if self.tracks:
            self.firings.forget_before(self.tracks[-1].origin.time)
            self._predictors.forget_before(self.tracks[-1].origin.time)


def _disjoint(old: Belief, new: Belief) -> bool:
    """Whether a plane separates the two tubes; exact for balls, and never wrongly true."""
    gap = new.state - old.state
    directions = np.concatenate((gap * _BLOCKS, np.sign(gap) * _AXES))
    room = old.tube.support(directions) + new.tube.support(-directions)
    return bool((directions @ gap > room).any())
