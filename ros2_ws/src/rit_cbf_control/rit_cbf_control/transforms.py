"""The target's orbit frame and the estimate, for tf."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Transform, TransformStamped

from rit_cbf.events import Decision
from rit_cbf.model.arrays import Array
from rit_cbf_control.markers import FRAME, Scene, quaternion
from rit_cbf_ros import encode

ESTIMATE_FRAME = "chaser_estimate"


def transforms(encoder: encode.Encoder, scene: Scene, decision: Decision) -> list[Any]:
    """The chain from the inertial frame over the target's to the estimate's.

    The estimate hangs on the target, so that what is seen from there has no orbital speed in it.
    Its axes are the inertial ones, as no attitude is known.
    """
    centre, axes, estimate = scene.pose(decision)
    links = [(encoder.mission.station.frame, FRAME, centre, axes.T)]
    if estimate is not None and np.isfinite(estimate).all():
        links.append((FRAME, ESTIMATE_FRAME, estimate, axes))
    return [
        TransformStamped(
            header=encoder.header(decision.time, parent),
            child_frame_id=child,
            transform=_transform(origin, turn),
        )
        for parent, child, origin, turn in links
        if parent != child
    ]


def _transform(origin: Array, axes: Array) -> Any:
    return Transform(translation=encode.vector(origin), rotation=quaternion(axes))
