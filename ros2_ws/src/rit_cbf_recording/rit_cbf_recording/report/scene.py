"""The target and the constraints of a run, rebuilt without any of the user's code."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.anchors import Anchor, FixedPoints
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.forces.three_body import ThreeBody
from rit_cbf.model.frames import Frame, OrbitFrame
from rit_cbf.scenario.constraints import ConstraintBuilder
from rit_cbf.scenario.plugins import Plugins
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.constraints import Zone, own_orbit
from rit_cbf.scenario.schema.mission import MODELS
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.world import World


@dataclass(frozen=True, eq=False)
class Scene:
    """What a run is drawn against.

    Attributes:
        target: the origin of the view; the inertial origin if its motion is not known.
        rotating: whether the view turns with the target's orbit, or has inertial axes.
        dynamics: None if they are the user's own.
        constraints: those that could be rebuilt.
        target_known: False if `target` is only the inertial origin.
        body: the target's own axes, if the view has those.
    """

    target: Anchor
    rotating: bool
    dynamics: Dynamics | None
    constraints: tuple[Constraint, ...]
    target_known: bool = True
    body: Frame | None = None

    @property
    def axes_name(self) -> str:
        """What the axes of the states are called."""
        return "the Earth-Moon axes" if isinstance(self.dynamics, ThreeBody) else "inertial axes"

    def view(self, times: Array) -> tuple[Array, Array]:
        """The view's inertial origins (N, 3), and the rotations into it (N, 3, 3)."""
        target = self.target.sample(times)
        axes: Array = np.broadcast_to(np.eye(3), (len(times), 3, 3))
        if self.body or self.rotating:
            axes = (self.body or OrbitFrame()).sample(target).axes
        return target.states[:, 0, :3], axes


def build_scene(settings: Settings, names: Collection[str]) -> Scene:
    """The scene of a resolved scenario. Of the zones, it holds only those with these names."""
    known = settings.dynamics.model in MODELS
    if not (known or _stands_still(settings.target)):
        return Scene(FixedPoints(np.zeros(3)), False, None, (), target_known=False)
    entries = {
        entry.name: entry
        for entry in settings.constraints
        if entry.kind != "custom" and (known or _stands_still(own_orbit(entry)))
    }
    passive = [
        entry
        for entry in entries.values()
        if entry.kind == "passive_safety" and known and entry.name in names and entry.of in entries
    ]
    wanted = {*names, *(entry.of for entry in passive)}
    kept = [
        entry
        for name, entry in entries.items()
        if entry.kind != "passive_safety" and (name in wanted or not isinstance(entry, Zone))
    ]
    reduced = settings.model_copy(update={"constraints": (*kept, *passive)})
    refusing = Plugins({}, allowed=False)
    world = World(reduced, refusing)
    field = settings.dynamics.model in ("gravity", "cr3bp")
    rotating = field and world.target.sample(np.zeros(1)).orbiting
    constraints = ConstraintBuilder(reduced, world, refusing).build()
    return Scene(world.target, rotating, world.dynamics if known else None, constraints)


def clearance(entry: Mapping[str, Any]) -> float:
    """How clear a summary says a constraint stayed: by the truth, or else by the proof."""
    return next((entry[key] for key in ("margin", "robust") if entry[key] is not None), math.inf)


def _stands_still(orbit: Orbit | None) -> bool:
    return orbit is None or orbit.point is not None
