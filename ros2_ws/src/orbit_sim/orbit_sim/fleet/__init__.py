"""The true spacecraft of a fleet, the radio between them, and the judge of their distances."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orbit_sim.fleet.link import Link
from orbit_sim.fleet.referee import Closest, PairReferee
from orbit_sim.plant import Plant
from orbit_sim.verdict import Verdict
from rit_cbf.events import Decision, Event
from rit_cbf.model.arrays import norms
from rit_cbf.scenario import Fleet

_NEAR = 2.0
"""Within so many separations of another, adversarial errors turn from the constraints to that."""


@dataclass(frozen=True)
class FleetVerdict:
    """`safe` says that each kept its constraints, and no two came too close."""

    safe: bool
    closest: Closest
    members: Mapping[str, Verdict]


class FleetPlant:
    """Flies a fleet. At each sample: `advance`, and then `submit` each one's decision.

    Attributes:
        plants: each spacecraft's own, by name.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.plants = {name: Plant(scenario) for name, scenario in fleet.members.items()}
        self.link, self._separation = Link(fleet.link, fleet.seed), fleet.separation
        self.last_sample = next(iter(self.plants.values())).last_sample
        starts = {name: scenario.initial_state for name, scenario in fleet.members.items()}
        self._referee = PairReferee(starts, fleet.separation)
        self._adversarial = any(s.disturbance == "adversarial" for s in fleet.members.values())
        self._judge()

    def advance(self, time: int) -> dict[str, list[Event]]:
        """Fly all to the sample `time`. Returns the reports, fixes and messages that each gets."""
        events: dict[str, list[Event]] = {
            name: [*plant.advance(time)] for name, plant in self.plants.items()
        }
        for message in self.link.deliver(time):
            events.get(message.recipient, []).append(message)
        self._judge()
        return events

    def submit(self, name: str, decision: Decision) -> None:
        """Hand its command to that spacecraft's actuator, and its messages to the link."""
        if decision.command:
            self.plants[name].submit(decision.command)
        for message in decision.messages:
            self.link.send(message, decision.time)

    def verdict(self) -> FleetVerdict:
        """Judge the flight so far, as `Plant.verdict` does."""
        members = {name: plant.verdict() for name, plant in self.plants.items()}
        self._judge()
        closest = self._referee.closest()
        safe = closest.distance >= self._separation and all(v.safe for v in members.values())
        return FleetVerdict(safe, closest, members)

    def _judge(self) -> None:
        self._referee.follow([plant.take_path() for plant in self.plants.values()])
        if not self._adversarial:
            return
        positions = self._referee.positions()
        offsets = positions - positions[:, None]
        distances = norms(offsets) + np.diag(np.full(len(positions), np.inf))
        for plant, ways, gaps in zip(self.plants.values(), offsets, distances, strict=True):
            near = 0.0 < gaps[other := gaps.argmin()] < _NEAR * self._separation
            plant.push_towards(tuple((ways[other] / gaps[other]).tolist()) if near else None)
