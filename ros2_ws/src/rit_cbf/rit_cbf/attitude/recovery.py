"""What to do with no proof. Nothing here is certified."""

import numpy as np

from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.motion import shortened
from rit_cbf.attitude.observer import Estimate
from rit_cbf.attitude.rotations import angle_between, cross, matrix
from rit_cbf.model.arrays import Array, length

_BERTH = 0.1
"""How far it backs off from a cone (rad), beyond the estimate's error."""
_TIME = 10.0
"""About how long that takes (s), unless a rate limit or the torque makes it longer."""


def recovery(mission: AttitudeMission, now: Estimate, *, trusted: bool) -> Array:
    """The torque that stops the turn. On a `trusted` estimate it also backs away from cones."""
    away, limit = np.zeros(3), mission.torquer.limit
    for cone in mission.cones if trusted else ():
        direction = cone.sightline.at(now.time) @ matrix(now.quaternion)
        depth = cone.clearance + _BERTH + now.angle_bound - angle_between(cone.shunned, direction)
        axis = cross(direction, cone.shunned) * mission.axes
        away += max(depth, 0.0) * axis / (length(axis) or 1.0)
    stoppable = (0.25 * _BERTH * limit / mission.moments[1]) ** 0.5
    speed = min([stoppable, *(0.25 * each.limit for each in mission.rate_limits)])
    rate = shortened(away / max(_TIME, 4.0 * mission.period), speed)
    torque = now.response(mission).torque((rate - now.rate) / (2.0 * mission.period))
    return shortened(torque, limit) if length(torque) < np.inf else np.zeros(3)
