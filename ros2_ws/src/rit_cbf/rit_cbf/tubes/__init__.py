"""Sets about the estimate that hold the truth."""

from collections.abc import Callable, Mapping

from rit_cbf.tubes.ball import Ball, LocalBall
from rit_cbf.tubes.protocol import Tube, TubePath
from rit_cbf.tubes.tight import TightTube

TUBES: Mapping[str, Callable[[float, float], Tube]] = {
    "ball": Ball,
    "local_ball": LocalBall,
    "tight": TightTube,
}

__all__ = ["TUBES", "Ball", "LocalBall", "TightTube", "Tube", "TubePath"]
