"""What the `Tube` protocol leaves out: a jump of position, and a fix with a shape."""

from collections.abc import Callable

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.tubes.ball import Ball
from rit_cbf.tubes.protocol import Tube
from rit_cbf.tubes.tight import TightTube


def widened(tube: Tube, position: float, velocity: float) -> Tube:
    """The tube after jumps within these radii. One of the user's own restarts as a tight one."""
    if isinstance(tube, TightTube):
        tube = tube.after_jump(position, 0.0)
    elif position:
        radii = tube.radii[0] + position, tube.radii[1]
        tube = type(tube)(*radii) if isinstance(tube, Ball) else TightTube(*radii)
    return tube.after_impulse(velocity)


def semidefinite(shape: Array) -> Array | None:
    """A symmetric matrix that holds `shape` despite rounding, or None if it is far from one."""
    if shape.shape != (6, 6) or not (np.isfinite(shape).all() and (shape.diagonal() >= 0.0).all()):
        return None
    scale = np.sqrt(np.maximum(shape.diagonal(), 1e-60))
    correlations = shape / np.outer(scale, scale)
    if not np.abs(correlations - correlations.T).max() <= _SLOPPINESS:
        return None
    least = float(np.linalg.eigvalsh(0.5 * (correlations + correlations.T))[0])
    if not least >= -_SLOPPINESS:
        return None
    held: Array = 0.5 * (shape + shape.T) + (max(-least, 0.0) + 1e-14) * np.diag(scale * scale)
    return held


_SLOPPINESS = 1e-5
"""How far correlations may be from symmetric and semidefinite: float32 is well within it."""


def tube_of_fix(
    kind: Callable[[float, float], Tube], bounds: tuple[float, float], shape: Array | None
) -> Tube:
    """The tube that holds a fix's error, which lies within both its bounds and its shape."""
    held = None if shape is None else semidefinite(shape)
    if held is None:
        return kind(*bounds)
    axes = np.sqrt([np.linalg.eigvalsh(block)[-1] for block in (held[:3, :3], held[3:, 3:])])
    tube = kind(*np.minimum(axes, bounds).tolist())
    if isinstance(tube, TightTube) and (axes <= 2.0 * np.array(bounds) + 1e-20).all():
        return TightTube(*tube.radii, held[None], tube.capacity)
    return tube
