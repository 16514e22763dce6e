"""Where a run's bodies really were, and its scene moved there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.events import BodyFix
from rit_cbf.model.anchors import Anchor, AnchorSamples, Ephemeris
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Dynamics, free_acceleration
from rit_cbf.model.frames import Frame
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.model.tumble import BodyFrame
from rit_cbf.scenario.schema import Settings
from rit_cbf_recording.report.scene import Scene
from rit_cbf_recording.run_folder import Run


@dataclass(frozen=True, eq=False)
class Moved:
    """An anchor whose bodies are at `place`(times), with the bounds of the `model`'s."""

    model: Anchor
    dynamics: Dynamics | None
    place: Callable[[Array], Array]

    def states(self, times: Array) -> Array:
        """Inertial states, (N, bodies, 6)."""
        return self.place(times)

    def sample(self, times: Array) -> AnchorSamples:
        """A frame turns at the rate that the model's acceleration gives at the real state."""
        samples = replace(self.model.sample(times), states=self.place(times))
        if self.dynamics is None or not samples.free:
            return samples
        pull = free_acceleration(self.dynamics, samples.states, times[:, None])
        return replace(samples, accelerations=pull)


def about_real_bodies(scene: Scene, settings: Settings, run: Run) -> Scene:
    """The scene about the recorded bodies. With no truth, a body is where its newest fix says."""
    tracked = {each.body for each in settings.tracking}
    paths = dict(run.bodies)
    if scene.dynamics and not np.isfinite(run.trajectory["rx"]).any():
        paths = {name: _fixed_path(scene.dynamics, run, name) for name in tracked}
    models = {
        name: (each.anchor, index)
        for each in scene.constraints
        for index, name in enumerate(each.bodies)
    } | {TARGET: (scene.target, 0)}
    times, order = np.unique(run.trajectory["t"], return_index=True)
    errors: dict[str, tuple[Array, Array]] = {}
    for name in models.keys() & paths.keys():
        known = np.isfinite(states := paths[name][order]).all(axis=1)
        if known.any():
            anchor, index = models[name]
            errors[name] = times[known], states[known] - anchor.states(times[known])[:, index]
    if not errors:
        return scene
    if settings.station.relative and TARGET in errors and not run.bodies:
        errors = dict.fromkeys(models, errors[TARGET]) | errors

    def real(constraint: Constraint) -> Constraint:
        barrier, names = constraint.barrier, constraint.bodies
        if isinstance(barrier, KeepOut):
            # The uncertainty stood for a body's distance from the model, and here that is known.
            kept = [not _rests_on_the_model(name, settings, run) for name in names]
            barrier = KeepOut(barrier.semi_axes, barrier.centres, barrier.uncertainty * kept)
        anchor = _moved(constraint.anchor, names, errors, scene.dynamics)
        return replace(constraint, barrier=barrier, anchor=anchor)

    target = _moved(scene.target, (TARGET,), errors, scene.dynamics)
    return replace(scene, target=target, constraints=tuple(map(real, scene.constraints)))


def turned(scene: Scene, axes: Frame | None, *, in_body: bool) -> Scene:
    """The scene with a turning target's true `axes`, and seen in those if `in_body`."""
    if axes is None:
        return scene
    constraints = tuple(
        replace(each, frame=axes) if isinstance(each.frame, BodyFrame) else each
        for each in scene.constraints
    )
    return replace(scene, constraints=constraints, body=axes if in_body else None)


def _rests_on_the_model(name: str, settings: Settings, run: Run) -> bool:
    """Whether the controller took this body from the model, though the record has it elsewhere."""
    if any(each.body == name for each in settings.tracking):
        return False
    if settings.station.relative:
        return name != TARGET and (name in run.bodies or TARGET in run.bodies)
    return name in run.bodies


def _moved(
    model: Anchor,
    names: tuple[str, ...],
    errors: Mapping[str, tuple[Array, Array]],
    dynamics: Dynamics | None,
) -> Anchor:
    """Between samples a body's ephemeris error is interpolated, since that changes slowly."""

    def place(times: Array) -> Array:
        states = model.states(times).copy()
        for index, name in enumerate(names):
            if name in errors:
                known, error = errors[name]
                states[:, index] += np.column_stack([np.interp(times, known, s) for s in error.T])
        return states

    return Moved(model, dynamics, place) if errors.keys() & names else model


def _fixed_path(dynamics: Dynamics, run: Run, name: str) -> Array:
    """At each row, the model's path from the newest fix that had come; NaN before the first."""
    times = run.trajectory["t"]
    path, fixes = np.full((len(times), 6), np.nan), list[tuple[int, BodyFix]]()
    for arrival in run.arrivals:
        fix = arrival.event
        if isinstance(fix, BodyFix) and fix.body == name and arrival.sample < len(times):
            newest = not fixes or fixes[-1][1].time < fix.time
            past = 0.0 <= seconds(fix.time) <= times[arrival.sample]
            if newest and past and np.isfinite(fix.state).all():
                fixes.append((arrival.sample, fix))
    ends = [*(first for first, _ in fixes[1:]), len(times)]
    for (first, fix), end in zip(fixes, ends, strict=False):
        if first < end:
            body = Ephemeris(dynamics, fix.state, seconds(fix.time))
            path[first:end] = body.states(times[first:end])[:, 0]
    return path
