"""The real target and zones: which of them leave the model's path, and where they go."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from orbit_sim.forces.perturbations import perturbing
from orbit_sim.propagation.burns import Burns
from orbit_sim.propagation.motion import Motion, State, Vector
from orbit_sim.propagation.paths import EphemerisPath, FlownPath, Forces, Grid
from orbit_sim.propagation.tumbling import true_tumble
from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.anchors import Anchor, AnchorSamples, Ephemeris
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Dynamics, model_of
from rit_cbf.model.tracking import TARGET
from rit_cbf.model.tumble import BodyFrame
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.ephemerides import recorded_path
from rit_cbf.scenario.schema.plant import BodyKeys


class Bodies:
    """A body is real if it is tracked or in `plant.bodies`; with relative fixes, all are.

    The others, and any on which nothing acts, follow the model from t = 0.

    Attributes:
        paths: of the real ones, by name.
        breaks: the times (ns) at which a burn of theirs begins or ends.
        constraints: the mission's, about the real bodies.
        tumble: the target's true axes, if it turns.
    """

    def __init__(
        self,
        scenario: Scenario,
        motion: Motion,
        grid: Grid | None = None,
        like: "Bodies | None" = None,
    ) -> None:
        """A `grid` of their own gives coarser paths, for an estimate. `like` lends its paths."""
        self._mission = mission = scenario.mission
        self._tracked = {each.body for each in mission.tracking}
        self._models = _models(scenario)
        self.paths: dict[str, FlownPath] = {}
        edges: set[int] = set()
        grid = grid or Grid(mission.timers.sample_period)
        stated = {keys.body: keys for keys in scenario.settings.plant.bodies}
        for name, start in scenario.body_states.items():
            keys = stated.get(name)
            pushed = mission.station.relative and scenario.perturbations.any and self.is_free(name)
            if not (keys or pushed or name in self._tracked):
                continue
            burns = Burns(keys.burns if keys else (), model_of(mission.dynamics).centre)
            edges.update(burns.edges)
            own = replace(grid, breaks=(*burns.edges, scenario.duration))
            forces = _forces(scenario, keys, burns)
            if record := recorded_path(scenario.settings, name):
                self.paths[name] = path = EphemerisPath(record, motion, forces, own)
                edges.update(path.burns)
            else:
                self.paths[name] = FlownPath(motion, forces, (0, start.tolist()), own)
        if like is not None:
            self.paths |= {name: copy(path) for name, path in like.paths.items()}
        self.breaks = sorted(edges)
        self.tumble = true_tumble(scenario)
        self.constraints = tuple(map(self.real, mission.constraints))

    def is_free(self, name: str) -> bool:
        """Whether the model has this body move, so that forces can act on it."""
        return isinstance(self._models[name][0], Ephemeris)

    def modelled(self, name: str, times: Array) -> Array:
        """The states (N, 6) of a body on the model's path from t = 0."""
        anchor, index = self._models[name]
        return anchor.states(times)[:, index]

    def states(self, name: str, times: Array) -> Array:
        """The true states (N, 6) of a body."""
        return self.paths[name].states(times) if name in self.paths else self.modelled(name, times)

    def at(self, name: str, time: float) -> Array:
        """The true state of a body at `time` (s)."""
        state: Array = self.states(name, np.array([time]))[0]
        return state

    def any_real(self, constraint: Constraint) -> bool:
        """Whether a real body carries this constraint."""
        return any(name in self.paths for name in constraint.bodies)

    def is_placed_by_the_target(self, name: str) -> bool:
        """Whether the controller knows this body's place from the target, and not in space."""
        moves_with_it = self.is_free(name) or TARGET not in self._tracked
        return self._mission.station.relative and moves_with_it

    def rests_on_the_model(self, name: str) -> bool:
        """Whether the controller takes this body from the model, though it is elsewhere."""
        if self.is_placed_by_the_target(name):
            adrift = name != TARGET and (name in self.paths or TARGET in self.paths)
        else:
            adrift = name in self.paths
        return adrift and name not in self._tracked

    def coasting_from(self, time: float) -> tuple[Constraint, ...]:
        """The constraints about bodies that follow the model from where they are at `time` (s)."""

        def coasting(constraint: Constraint) -> Constraint:
            dynamics = self._mission.dynamics
            paths = Ephemeris(dynamics, [self.at(name, time) for name in constraint.bodies], time)
            # A new constraint looks at its anchor at t = 0, which must not cost the way back.
            anchor = _Anchor(dynamics, lambda times: paths.states(np.maximum(times, time)))
            return replace(constraint, anchor=anchor)

        modelled = self._mission.constraints
        return tuple(coasting(each) if self.any_real(each) else each for each in modelled)

    def forget(self, time: float) -> None:
        """Nothing before `time` (s) will be asked for again."""
        for path in self.paths.values():
            path.forget(time)

    def real(self, constraint: Constraint) -> Constraint:
        """A constraint about bodies of the scenario, placed on the real ones."""
        names, barrier = constraint.bodies, constraint.barrier
        if self.tumble and isinstance(constraint.frame, BodyFrame):
            constraint = replace(constraint, frame=self.tumble)
        if isinstance(barrier, KeepOut):
            # The uncertainty stood for the body's distance from the model, and here it is known.
            unknown = [not self.rests_on_the_model(name) for name in names]
            if not all(unknown):
                barrier = KeepOut(barrier.semi_axes, barrier.centres, barrier.uncertainty * unknown)
                constraint = replace(constraint, barrier=barrier)
        if not self.any_real(constraint):
            return constraint
        states = partial(self._stacked, names)
        return replace(constraint, anchor=_Anchor(self._mission.dynamics, states))

    def _stacked(self, names: Sequence[str], times: Array) -> Array:
        return np.stack([self.states(name, times) for name in names], axis=1)


class _Anchor:
    """Bodies at given states. Their frame turns at the rate that the model's acceleration gives."""

    def __init__(self, dynamics: Dynamics, states: Callable[[Array], Array]) -> None:
        self._dynamics, self._states = dynamics, states

    def states(self, times: Array) -> Array:
        return self._states(times)

    def sample(self, times: Array) -> AnchorSamples:
        return AnchorSamples.of(self._dynamics, self._states(times), times)


def _models(scenario: Scenario) -> dict[str, tuple[Anchor, int]]:
    """Each body's anchor in the mission, and its place among that anchor's bodies."""
    models = {TARGET: (scenario.mission.target, 0)}
    for constraint in scenario.mission.constraints:
        for index, name in enumerate(constraint.bodies):
            models.setdefault(name, (constraint.anchor, index))
    return models


def _forces(scenario: Scenario, keys: BodyKeys | None, burns: Burns) -> Forces:
    settings = scenario.perturbations.on(keys)
    natural = perturbing(settings, scenario.mission.dynamics, scenario.epoch)
    if natural is None:
        return burns.over
    if not burns.edges:
        return natural.at_midpoint
    return partial(_both, natural.at_midpoint, burns.over)


def _both(first: Forces, second: Forces, time: float, span: float, state: State) -> Vector:
    (x, y, z), (a, b, c) = first(time, span, state), second(time, span, state)
    return x + a, y + b, z + c
