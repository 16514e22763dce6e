"""The brake in hand, and those that would replace it (docs/braking.md, "Entry and end")."""

from operator import index

import numpy as np

from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.timers import FOREVER
from rit_cbf.monitor.opportunity import Opportunity
from rit_cbf.monitor.problem import HeldBrake
from rit_cbf.monitor.proof import Proof
from rit_cbf.monitor.recovery import Recovery
from rit_cbf.observer.bodies import Bodies
from rit_cbf.observer.knowledge import Knowledge, Premises
from rit_cbf.verifier.brake.flight import Brake
from rit_cbf.verifier.brake.rest_frame import RestFrame
from rit_cbf.verifier.brake.tube import BrakeTube, Tuning, proved_tube

_KEPT = 8


class Brakes:
    """Follows one brake from sample to sample.

    Attributes:
        flight: the brake in hand, or None.
        recovery: what flies for a while once a brake is lost.
    """

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._frame: RestFrame | None = None
        self._tubes: dict[Tuning, BrakeTube | None] = {}
        # The body fixes of the brake in hand, and of the one that came into this sample.
        self._fixes = self._advanced_fixes = knowledge.bodies
        self.flight: Brake | None = None
        self.recovery: Recovery | None = None

    def begin(self, now: Opportunity, premises: Premises, standing: Proof | None) -> None:
        """Turn to a new sample, and keep the brake for as long as its proof stands."""
        self._now, self._premises, self._sound, flight = now, premises, premises.sound, self.flight
        self._begun: dict[Tuning, Brake | None] = {}
        stands = standing is not None and standing.flight is flight
        if flight is not None and not (stands and flight.advance(now.time, self._knowledge)):
            self.flight, self.recovery = None, Recovery(flight.tube)
        elif not (standing or self.recovery) and (tube := self._strongest()):
            self.recovery = Recovery(tube, patient=False)
        self._advanced, self._advanced_fixes = self.flight, self._fixes
        if self.recovery and not self.recovery.lasts(now.time, self._knowledge, premises):
            self.recovery = None

    def begun(self, tuning: Tuning) -> Brake | None:
        """A brake with this tuning, if one can begin now."""
        tuning = Tuning._make((*map(float, tuning[:-1]), index(tuning[-1])))
        if tuning not in self._begun:
            tube = self._tube_for(tuning) if self._sound else None
            brake = Brake(tube) if tube else None
            entered = brake and brake.begin(self._now.time, self._knowledge)
            self._begun[tuning] = brake if entered else None
        return self._begun[tuning]

    def allows(self, tuning: Tuning, command: Array | None) -> bool:
        """Whether such a brake can begin now, and with this command if there is one."""
        brake = self.begun(tuning)
        return brake is not None and (command is None or brake.admits(command))

    def adopt(self, tuning: Tuning, least_end: int) -> None:
        """Hold such a brake, if it can begin and ends no sooner than this and the one in hand."""
        brake = self.begun(tuning)
        if brake and brake.end >= max(least_end, self.flight.end if self.flight else 0):
            self.flight, self.recovery = brake, None
            self._fixes = self._knowledge.bodies.snapshot()

    def under(self, bodies: Bodies, origins: Indices) -> Brake | None:
        """The brake in hand among the constraints of `bodies`, if they all stand still for it."""
        if (flight := self.flight) is None:
            return None
        if flight.tube.frame.mission is not self._knowledge.mission:
            bodies = self._fixes.constrained(bodies.given.constraints)
        return flight.under(bodies.mission, origins)

    def constrain(self, changed: Brake | None) -> None:
        """The constraints have changed: hold what `under` gave, or else recover among them."""
        constraints, lost = self._knowledge.bodies.given.constraints, changed or self.recovery
        self.flight = self._advanced = changed if changed and changed.holds else None
        self.recovery, self._begun, self._tubes = None, {}, {}
        if self.flight is not None:
            self._frame = self.flight.tube.frame
        elif lost and (tube := lost.tube.under(self._fixes.constrained(constraints).mission)):
            recovery = Recovery(tube)
            if recovery.lasts(self._now.time, self._knowledge, self._premises):
                self.recovery = recovery

    def prove(self, command: Array | None) -> Proof | None:
        """The proof for this command if the brake admits it, or else for the brake's own."""
        if (flight := self.flight) is None:
            return None
        return Proof(flight.settle(command), flight.until(), flight, alone=True)

    def without_command(self) -> Proof | None:
        """What stands in place of this sample's proof if its command is never sent.

        That is a coast if one is proved, and else a skip under the brake of the sample before.
        """
        if self.flight is not None and self.flight.admits(np.zeros(3)):
            return self.prove(np.zeros(3))
        if (flight := self._advanced) is None or (verdict := flight.skip()) is None:
            return None
        self.flight, self._fixes = flight, self._advanced_fixes
        return Proof(verdict, flight.until(), flight, alone=True)

    def shown(self) -> HeldBrake | None:
        """The brake in hand, as a search sees it."""
        if (flight := self.flight) is None:
            return None
        tube, (position, velocity) = flight.tube, flight.tube.radii.tolist()
        return HeldBrake(
            tube.tuning,
            (position, velocity),
            tube.frame.mission is self._knowledge.mission,
            lambda commands: flight.rows(np.array(commands, float)),
            flight.reference.copy(),
            flight.axes,
            tube.braking,
        )

    def _strongest(self) -> BrakeTube | None:
        """Of the tubes that were proved, whether or not a brake began with one."""
        return max(filter(None, self._tubes.values()), key=lambda each: each.braking, default=None)

    def _tube_for(self, tuning: Tuning) -> BrakeTube | None:
        """A few are kept, since each may be asked for at every sample until it can begin."""
        mission, frame = self._knowledge.mission, self._frame
        if mission.escape == "off" or not mission.brake:
            return None
        if frame is None or frame.mission is not mission or frame.end != tuning.end:
            if not self._now.time < tuning.end <= FOREVER:
                return None
            frame = self._frame = RestFrame(mission, self._now.time, tuning.end)
            self._tubes = {}
        if tuning not in self._tubes:
            self._tubes = dict(list(self._tubes.items())[-_KEPT:])
            self._tubes[tuning] = proved_tube(frame, tuning)
        return self._tubes[tuning]
