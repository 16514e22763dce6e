"""The open-loop observer: each fix, carried forward through the commands since."""

from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from rit_cbf.events import Estimate, Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.tubes.prediction import Belief, Forecast, Predictor

_LEG_SAMPLES = 64
_MAX_TRACKS = 4
_TIME = attrgetter("time")


@dataclass(frozen=True, eq=False)
class Firing:
    """An impulse at `time`, or thrust for one sample from it: `vector`, give or take `error`."""

    time: int
    vector: Array
    error: float


@dataclass(eq=False)
class _Leg:
    """A forecast that is valid up to `end`, with a grid point every `stride` ns."""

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
        self, mission: Mission, predictor: Predictor, firings: list[Firing], fix: Measurement
    ) -> None:
        self._predictor, self._firings = predictor, firings
        self._period, self._impulsive = mission.timers.sample_period, mission.actuator.impulsive
        tube = mission.tube(fix.position_bound, fix.velocity_bound)
        self.origin = Belief(fix.time, np.array(fix.state, dtype=float), tube)
        self._legs: list[_Leg] = []
        self._latest = self.origin

    def belief(self, time: int) -> Belief:
        """The belief at `time`, before any impulse of that instant."""
        if time == self.origin.time:
            return self.origin
        if time != self._latest.time:
            self._latest = self._within(self._leg(time), time)
        return self._latest

    def estimate(self, time: int) -> Estimate:
        """The state and radii at `time`, without the cost of the tube's shape."""
        if time != self.origin.time:
            leg = self._leg(time)
            index, rest = leg.index(time)
            if not rest:
                radii = leg.forecast.tubes.radii[index].tolist()
                return Estimate(time, leg.forecast.arc.states[index], *radii)
        belief = self.belief(time)
        return Estimate(time, belief.state, *belief.tube.radii)

    def cut(self, time: int) -> None:
        """Forget what was predicted beyond `time`."""
        self._legs = [leg for leg in self._legs if leg.forecast.start < time]
        if self._legs:
            self._legs[-1].end = min(self._legs[-1].end, time)
        if self._latest.time > time:
            self._latest = self.origin

    def forget_before(self, time: int) -> None:
        """Free the legs that end before `time`."""
        while len(self._legs) > 1 and self._legs[0].end < time:
            del self._legs[0]

    def _leg(self, time: int) -> _Leg:
        if self._legs and time <= self._legs[0].forecast.start:
            self._legs = []
        while not self._legs or self._legs[-1].end < time:
            self._legs.append(self._next_leg())
        return next(leg for leg in self._legs if time <= leg.end)

    def _within(self, leg: _Leg, time: int) -> Belief:
        index, rest = leg.index(time)
        belief = leg.forecast.belief(index)
        if not rest:
            return belief
        partial = self._predictor.forecast(belief, rest, None, leg.thrust, leg.error)
        return partial.belief(partial.arc.steps)

    def _next_leg(self) -> _Leg:
        belief = self.origin
        if self._legs:
            last = self._legs[-1]
            belief = self._latest if self._latest.time == last.end else self._within(last, last.end)
        start, period = belief.time, self._period
        end = start + (-start % period or _LEG_SAMPLES * period)
        end = min(end, start + self._predictor.longest_forecast)
        later = bisect_right(self._firings, start, key=_TIME)
        if later < len(self._firings):
            end = min(end, self._firings[later].time)

        thrust, error = None, 0.0
        since = start if self._impulsive else start - period + 1
        for firing in self._firings[bisect_left(self._firings, since, key=_TIME) : later]:
            if self._impulsive:
                belief = belief.after_impulse(firing.vector, firing.error)
            else:
                thrust = firing.vector if thrust is None else thrust + firing.vector
                error, end = error + firing.error, min(end, firing.time + period)

        stride = min(period, end - start)
        strides = (end - start) // stride
        steps = strides * self._predictor.steps_for(stride)
        forecast = self._predictor.forecast(belief, strides * stride, steps, thrust, error)
        return _Leg(forecast, forecast.end, stride, thrust, error)


class Observer:
    """The newest fix's track, and earlier ones for as long as the verifier needs them.

    The truth lies in every track's tube. A new tube may poke out of the old one, so the old one
    is neither shrunk nor moved: it stays beside the new.
    """

    def __init__(self, mission: Mission, predictor: Predictor) -> None:
        self._mission, self._predictor = mission, predictor
        self.firings: list[Firing] = []
        self.tracks: list[Track] = []

    def add_fix(self, fix: Measurement) -> bool:
        """Apply a fix at its own time. False if it is disjoint from the tube, which it replaces."""
        track = Track(self._mission, self._predictor, self.firings, fix)
        consistent = not (self.tracks and _disjoint(self.tracks[0].belief(fix.time), track.origin))
        self.tracks = [track, *self.tracks[: _MAX_TRACKS - 1]] if consistent else [track]
        return consistent

    def replace_firing(self, old: Firing | None, new: Firing | None) -> None:
        """Add, remove or correct a firing, past or future."""
        if old is not None and old in self.firings:
            self.firings.remove(old)
        if new is not None:
            insort(self.firings, new, key=_TIME)
        for firing in (old, new):
            for track in self.tracks if firing else ():
                track.cut(_TIME(firing))

    def firings_at(self, time: int) -> list[Firing]:
        """The firings that start at `time`."""
        first = bisect_left(self.firings, time, key=_TIME)
        return self.firings[first : bisect_right(self.firings, time, key=_TIME)]

    def beliefs(self, time: int) -> list[Belief]:
        """Every track's belief at `time`, newest first."""
        return [track.belief(time) for track in self.tracks]

    def drop_earlier_tracks(self) -> None:
        """Keep the newest track alone."""
        del self.tracks[1:]

    def forget_before(self, time: int) -> None:
        """Free what no track and no late fix can need. The last firing stays, for the dwell."""
        for track in self.tracks:
            track.forget_before(time)
        if self.tracks:
            needed = self.tracks[-1].origin.time - self._mission.timers.sample_period
            if len(self.firings) > 1 and self.firings[0].time < needed:
                first = bisect_left(self.firings, needed, key=_TIME)
                del self.firings[: min(first, len(self.firings) - 1)]


def _disjoint(old: Belief, new: Belief) -> bool:
    """Whether a plane separates the two tubes; exact for balls, and never wrongly true."""
    gap = new.state - old.state
    directions = np.vstack((gap * np.repeat(np.eye(2), 3, axis=1), np.diag(np.sign(gap))))
    room = old.tube.support(directions) + new.tube.support(-directions)
    return bool((directions @ gap > room).any())
