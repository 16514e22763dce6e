"""Checks star fixes and gyro readings, and carries the estimate to the execution time."""

import math
from typing import NamedTuple

import numpy as np

from rit_cbf.attitude.growth import Load, at_reading, growth
from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.motion import Response, advanced
from rit_cbf.attitude.rotations import turn_between
from rit_cbf.events import AttitudeFix, Reason
from rit_cbf.model.arrays import Array, length, sealed_array
from rit_cbf.model.timers import seconds

_UNIT_LENGTH = 1e-3
"""How far from unit length a fix's quaternion may be. It stands for its own direction."""
_SLACK = 1e-9
_REMEMBERED = 10
"""With no fix, the track is kept for so many of the longest gaps."""
_LEAP = 10_000
"""The estimate is not carried over more skipped samples than this."""


class Account(NamedTuple):
    """The wheels' momentum by the commands, its error eta, and the integral of their norm.

    Attributes:
        saturated: whether a wheel may ever have met its limit, and so have left the account.
    """

    stored: Array
    error: float
    effort: float
    saturated: bool = False


class Estimate(NamedTuple):
    """At the sample `time`, the truth is within both bounds of it.

    Attributes:
        seen, read: the times of the star fix and of the rate that it rests on.
        load, reach: of the sample before: its bounds, and one on the true rate through it.
    """

    time: int
    quaternion: Array
    rate: Array
    angle_bound: float
    rate_bound: float
    account: Account
    seen: int
    read: int
    load: Load | None = None
    reach: float = 0.0

    def momentum(self, mission: AttitudeMission) -> Array:
        """Of the body and its wheels, in body axes."""
        return mission.inertia @ self.rate + self.account.stored

    def response(self, mission: AttitudeMission) -> Response:
        """What a torque does from here."""
        return Response(mission.inertia, self.rate, self.momentum(mission), mission.period)


class Observer:
    """Keeps the estimate at every sample since the newest star fix.

    Attributes:
        arrivals: for each star fix that the last `update` took, whether it came in time.
    """

    def __init__(self, mission: AttitudeMission) -> None:
        self._mission, self._period = mission, mission.timers.sample_period
        self._track: list[Estimate] = []
        self._torques: dict[int, Array] = {}
        self._doubts: dict[int, float] = {}
        self._rates: dict[int, AttitudeFix] = {}
        self._waiting: list[AttitudeFix] = []
        self._account = Account(sealed_array(mission.torquer.stored or (0, 0, 0), float), 0.0, 0.0)
        self._booked, self._unread = 0, ""
        self._faults: dict[Reason, tuple[int, str]] = {}
        self._untold: dict[Reason, str] = {}
        self.arrivals: list[bool] = []

    def command(self, time: int, torque: Array) -> None:
        """Book the torque of the sample that begins at `time`."""
        self._torques[time] = torque

    def miss(self, time: int, reason: Reason, detail: str, *, refused: bool) -> None:
        """The torque at `time` was `refused`, or may have been anything within the limit."""
        self._void(reason, time + self._period, detail)
        mission = self._mission
        if refused and time >= self._booked:
            self._torques.pop(time, None)
        else:
            self._doubts[max(time, self._booked)] = (
                self._doubts.get(max(time, self._booked), 0.0) + 2.0 * mission.torquer.limit
            )
        del self._track[max(self._index(time) + 1, 1) :]

    def update(self, time: int, fixes: list[AttitudeFix]) -> dict[Reason, str]:
        """Take the readings that have come by the sample `time`, and say what is amiss.

        A miss, or a reading outside the tube, stands until a later star fix. It is told once even
        if that has come already, since it voids the proof in hand.
        """
        self.arrivals, refusal = [], ""
        if (past := self._index(time) - self._mission.lag) > len(self._track) + _LEAP:
            self._begin_at(past)
        for fix in fixes:
            if fault := self._fault(fix, time):
                refusal = f"the attitude fix of t = {seconds(fix.time):g} s was refused: {fault}"
            else:
                self._receive(self._plain(fix), time)
                self._unread = ""
        self._unread = refusal or self._unread
        waiting, self._waiting = self._waiting, []
        for fix in waiting:
            self._receive(fix, time)
        faults = self._untold | {reason: detail for reason, (_, detail) in self._faults.items()}
        self._untold = {}
        if self._unread:
            faults[Reason.MEASUREMENT_INCONSISTENT] = self._unread
        if not self._track:
            oldest = time - self._mission.lag * self._period
            self._rates = {at: each for at, each in self._rates.items() if at >= oldest}
            return faults | {Reason.NO_MEASUREMENT: "no star fix has come"}
        mission = self._mission
        now = self.at(time + mission.timers.input_delay)
        if now.time - now.seen >= (mission.lag + mission.gap) * self._period:
            faults[Reason.MEASUREMENT_OVERDUE] = f"no star fix since t = {seconds(now.seen):g} s"
        elif self._has_gyro and now.time - now.read > mission.lag * self._period:
            faults[Reason.MEASUREMENT_OVERDUE] = (
                f"no gyro reading since t = {seconds(now.read):g} s"
            )
        self._begin_at(max(self._index(now.time) - _REMEMBERED * (mission.lag + mission.gap), 0))
        return faults

    @property
    def started(self) -> bool:
        """Whether it has had a star fix."""
        return bool(self._track)

    def at(self, time: int) -> Estimate:
        """The estimate at a sample that is no earlier than the newest star fix."""
        track, index = self._track, self._index(time)
        while len(track) <= index:
            track.append(self._with_gyro(self.step(track[-1])))
        return track[index]

    def since(self, start: int, end: int) -> list[Estimate]:
        """The estimates from `start`, or from the newest star fix, to `end`."""
        self.at(end)
        return self._track[max(self._index(start), 0) : self._index(end) + 1]

    def step(self, before: Estimate) -> Estimate:
        """One sample on, by Lemma R1."""
        mission, period = self._mission, self._mission.period
        torque = self._torques.get(before.time, np.zeros(3))
        acceleration = before.response(mission).acceleration(torque)
        quaternion, rate = advanced(before.quaternion, before.rate, acceleration, period)
        account = self._paid(before.account, before.time)
        momenta = before.momentum(mission), mission.inertia @ rate + account.stored
        speed = max(length(before.rate), length(rate))
        sizes = length(acceleration), length(torque), max(map(length, momenta))
        load = Load(speed, *sizes, account.error)
        grown = growth(mission, load)
        doubt = period * self._doubts.get(before.time, 0.0) / mission.true_moments[0]
        bound = grown.rate_after(before.rate_bound + doubt * (1.0 + mission.torquer.share))
        return Estimate(
            before.time + self._period,
            sealed_array(quaternion, float),
            sealed_array(rate, float),
            before.angle_bound + grown.angle_added(before.rate_bound, bound),
            bound,
            account,
            before.seen,
            before.read,
            load,
            speed + bound + grown.ripple,
        )

    @property
    def _has_gyro(self) -> bool:
        return self._mission.vehicle.star_tracker.gyro is not None

    def _index(self, time: int) -> int:
        return (time - self._booked) // self._period

    def _paid(self, account: Account, time: int) -> Account:
        """The account after the sample that begins at `time`."""
        mission, torque = self._mission, self._torques.get(time, np.zeros(3))
        if not mission.has_wheels:
            return account
        period, torquer, doubt = mission.period, mission.torquer, self._doubts.get(time, 0.0)
        size = length(torque) + doubt
        error = account.error + period * (torquer.share * size + torquer.fixed + doubt)
        stored, effort = account.stored - period * torque, account.effort + period * size
        full = size > 0.0 and length(stored) + error > torquer.capacity - torquer.leak * effort
        return Account(sealed_array(stored, float), error, effort, account.saturated or full)

    def _begin_at(self, index: int) -> None:
        """Forget the samples before this one."""
        if not index:
            return
        end, books = self._booked + index * self._period, (self._torques, self._doubts, self._rates)
        drift = self._mission.torquer.fixed * self._mission.has_wheels
        for time in sorted({at for book in books for at in book if at < end} | {end}):
            idle = drift * seconds(time - self._booked)
            self._account = self._account._replace(error=self._account.error + idle)
            if time < end:
                self._account = self._paid(self._account, time)
                for book in books:
                    book.pop(time, None)
            self._booked = min(time + self._period, end)
        del self._track[:index]

    def _void(self, reason: Reason, until: int, detail: str) -> None:
        self._untold[reason] = detail
        self._faults[reason] = max(self._faults.get(reason, (0, "")), (until, detail))

    def _fault(self, fix: AttitudeFix, time: int) -> str:
        tracker = self._mission.vehicle.star_tracker
        if fix.rate.shape != (3,) or not length(fix.rate) < 1e3:
            return "its rate is not three numbers of a norm under 1000 rad/s"
        if fix.time > time or fix.time < 0 or fix.time % self._period:
            return "its time is not that of a sample up to now"
        name, limit = "rate_limit", tracker.rate_limit
        if fix.angle_bound == math.inf and tracker.gyro is not None:
            name, limit = "gyro", tracker.gyro
        elif fix.quaternion.shape != (4,):
            return "its quaternion is not four numbers"
        elif not abs((size := length(fix.quaternion)) - 1.0) <= _UNIT_LENGTH:
            return f"its quaternion has the length {size:.6g}, and not 1"
        elif not 0.0 <= fix.angle_bound <= tracker.angle_limit:
            return f"its angle_bound is not within the angle_limit, {tracker.angle_limit:.6g} rad"
        elif self._mission.vehicle.planar and length(fix.quaternion[2:]) < 0.5:
            return "it is upside down on the table"
        if not 0.0 <= fix.rate_bound <= limit:
            return f"its rate_bound is not within the {name}, {limit:.6g} rad/s"
        return ""

    def _plain(self, fix: AttitudeFix) -> AttitudeFix:
        """Of unit length, and on a table about z alone, which is no further from the truth."""
        axes, quaternion = self._mission.axes, np.array([0.0, 0.0, 0.0, 1.0])
        if fix.angle_bound < math.inf:
            quaternion = fix.quaternion * np.append(axes, 1.0)
        parts = quaternion / length(quaternion), fix.rate * axes
        return AttitudeFix(fix.time, *parts, float(fix.angle_bound), float(fix.rate_bound), 0)

    def _receive(self, fix: AttitudeFix, time: int) -> None:
        """A star fix with a rough rate waits for the gyro's reading, as long as that is due."""
        gyro, timers = self._mission.vehicle.star_tracker.gyro, self._mission.timers
        rough = gyro is not None and fix.rate_bound > gyro and fix.time not in self._rates
        if rough and time < fix.time + timers.measurement_latency:
            self._waiting.append(fix)
        else:
            self._take(fix, time)

    def _take(self, fix: AttitudeFix, time: int) -> None:
        mission, star = self._mission, fix.angle_bound < math.inf
        if fix.time < self._booked or (star and self._track and fix.time == self._track[0].seen):
            return
        agrees = not self._track or self._agrees(fix)
        if not agrees:
            detail = f"the attitude fix of t = {seconds(fix.time):g} s lies outside the tube"
            self._void(Reason.MEASUREMENT_INCONSISTENT, fix.time + 1, detail)
            self._doubt_wheels(fix.time)
        gyro = mission.vehicle.star_tracker.gyro
        if gyro is not None and fix.rate_bound <= gyro:
            self._rates[fix.time] = fix
        if not star:
            if self._track:
                self.at(fix.time)
                del self._track[self._index(fix.time) + 1 :]
                self._track[-1] = self._with_gyro(self._track[-1])
            return
        self._begin_at(self._index(fix.time))
        bounds = fix.angle_bound, at_reading(mission, fix.rate_bound)
        # With a gyro, only its readings count as rates that were read.
        read = fix.time if gyro is None else -self._period
        state = sealed_array(fix.quaternion, float), sealed_array(fix.rate, float)
        start = Estimate(fix.time, *state, *bounds, self._account, fix.time, read)
        self._track = [self._with_gyro(start)]
        self._faults = {key: each for key, each in self._faults.items() if each[0] > fix.time}
        age = time + mission.timers.input_delay - fix.time
        self.arrivals.append(age <= mission.lag * self._period)

    def _doubt_wheels(self, end: int) -> None:
        """The torques since the last star fix may not have been given, and no fix reads wheels."""
        if self._mission.has_wheels:
            for time, torque in self._torques.items():
                if time < end:
                    self._doubts[time] = max(self._doubts.get(time, 0.0), length(torque))
            del self._track[1:]

    def _agrees(self, fix: AttitudeFix) -> bool:
        own = self.at(fix.time)
        angle = length(turn_between(own.quaternion, fix.quaternion))
        return not (
            angle > own.angle_bound + fix.angle_bound + _SLACK
            or length(own.rate - fix.rate) > own.rate_bound + fix.rate_bound + _SLACK
        )

    def _with_gyro(self, estimate: Estimate) -> Estimate:
        if (fix := self._rates.get(estimate.time)) is None:
            return estimate
        bound = at_reading(self._mission, fix.rate_bound)
        return estimate._replace(
            rate=sealed_array(fix.rate, float), rate_bound=bound, read=fix.time
        )
