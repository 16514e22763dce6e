"""The top level of a scenario."""

import math
from collections.abc import Iterator
from typing import Annotated

from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario.schema.attitude import AttitudeKeys
from rit_cbf.scenario.schema.constraints import Constraints, Entry, own_orbit
from rit_cbf.scenario.schema.faults import Faults
from rit_cbf.scenario.schema.fleet import MemberKeys, Separation, Spacecraft
from rit_cbf.scenario.schema.mission import (
    ActuatorKeys,
    DynamicsKeys,
    FilterKeys,
    GuidanceKeys,
    Period,
    TimerKeys,
)
from rit_cbf.scenario.schema.orbits import Offset, Orbit
from rit_cbf.scenario.schema.plant import PlantKeys
from rit_cbf.scenario.schema.section import Section, key
from rit_cbf.scenario.schema.station import StationKeys
from rit_cbf.scenario.schema.target import Target, TargetAttitudeKeys
from rit_cbf.scenario.schema.tracking import TrackingKeys, Trackings
from rit_cbf.scenario.schema.values import Date, Integer, Sources, Text
from rit_cbf.scenario.schema.vehicle import VehicleKeys

FORMAT_VERSION = 3
_BODY_FIXES = 48
"""With no interval, a body gets at most so many fixes. Each costs the plant a look to the end."""
_WITH_THE_TARGET = Orbit.model_construct(offset=Offset.model_construct(frame="inertial"))


class Settings(Section):
    """A scenario for rit-cbf. A number may carry a unit, as in `11.4 h` or `5 mm/s`."""

    format_version: Annotated[int, Integer(1, FORMAT_VERSION)] = key(
        "the format of this file",
        FORMAT_VERSION,
        note="An older one keeps its meaning. In formats 1 and 2 a [conjunction's "
        "zone](orbits.md#conjunctions) is `isotropic`, and `filter.foresight`, "
        "`guidance.smoothing`, `drift.band` and `range_model.premise` are false. Format 1 also "
        "defaults to `escape: off`, a `lookahead` of 1 s, a `decay_rate` of 4e-4 1/s and a "
        "`report_tolerance` of 0.",
    )
    name: Text = key(
        "the name of the run", "scenario", note="A file that states none gives its own name."
    )
    seed: Annotated[int, Integer(0, 2**63 - 1)] = key("the seed of every random error", 0)
    duration: Period = key("how long the flight lasts")
    epoch: Date | None = key(
        "the date of t = 0, in UTC; none: that of the first orbit file",
        None,
        note="With no such file, the [date](orbits.md#dates) is 2026-01-01.",
    )
    dynamics: DynamicsKeys = key("the controller's model of free motion")
    target: Target | None = key(
        "the body or point that guidance and constraints refer to",
        None,
        note="It is an [orbit](orbits.md#orbits). With no gravity it defaults to the origin.",
    )
    chaser: Orbit = key(
        "the true state of the spacecraft at t = 0", note="It is an [orbit](orbits.md#orbits)."
    )
    vehicle: VehicleKeys | None = key(
        "the chaser as a rigid body; none: it is a point", None, note="See [Vehicles](vehicles.md)."
    )
    actuator: ActuatorKeys = key("the thrusters")
    timers: TimerKeys = key("the times of samples, fixes and commands")
    station: StationKeys = key("the quality of the fixes")
    tracking: Trackings = key(
        "the bodies that get fixes of their own",
        tuple,
        note="Each gets a `BodyFix` in flight. `tracking: [{body: target}]` is enough: a number "
        "that is left out, or is `auto`, is [derived from the plant's "
        "forces](simulator.md#derived-tracking). The verdict lists those, since they are premises "
        "and not bounds.",
    )
    filter: FilterKeys = key("the safety filter", FilterKeys)
    guidance: GuidanceKeys = key("what proposes commands", GuidanceKeys)
    constraints: Constraints = key("the list of what must hold")
    attitude: AttitudeKeys | None = key(
        "a vehicle's pointing constraints and guidance", None, note="See [Attitude](attitude.md)."
    )
    plant: PlantKeys = key("the simulated world, which the controller never sees", PlantKeys)
    faults: Faults = key("the faults to inject", tuple)
    fleet: Spacecraft = key(
        "several spacecraft: each a name, and the sections that differ",
        tuple,
        note="See [Fleets](fleets.md#the-scenario).",
    )
    separation: Separation | None = key("the least distance between any two of a fleet", None)
    member: MemberKeys | None = key(
        "in a fleet's run folder: this one's place in it", None, note="Written by rit-cbf."
    )
    code: Sources = key(
        "copies of the Python files that this scenario names",
        dict,
        note="Written by rit-cbf: see [Your own code](scenarios.md#your-own-code).",
    )

    @property
    def target_attitude(self) -> TargetAttitudeKeys | None:
        """How the target turns, if it does."""
        return self.target.attitude if isinstance(self.target, Target) else None

    def orbit_of(self, entry: Entry) -> Orbit | None:
        """The orbit of a constraint that is a body of its own: it states one, or is tracked."""
        tracked = entry.name != TARGET and any(each.body == entry.name for each in self.tracking)
        return own_orbit(entry) or (_WITH_THE_TARGET if tracked else None)

    def interval_of(self, keys: TrackingKeys) -> float:
        """The time (s) between a tracked body's fixes."""
        period = self.timers.sample_period
        share = math.ceil(self.duration / (_BODY_FIXES * period)) * period
        return keys.interval or max(self.timers.measurement_interval or 0.0, share)

    def orbits(self) -> Iterator[tuple[str, Orbit]]:
        """Each orbit with its key, the target's first."""
        orbits = [("target", self.target), ("chaser", self.chaser)]
        orbits += [(f"constraints.{each.name}.orbit", own_orbit(each)) for each in self.constraints]
        return ((name, orbit) for name, orbit in orbits if orbit is not None)
