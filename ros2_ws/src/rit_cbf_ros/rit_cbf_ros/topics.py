"""The topics of a flight (docs/interfaces.md). Names are relative to the namespace."""

from dataclasses import dataclass
from pathlib import Path

MESSAGE_SOURCES = (Path(__file__).parent / "message_sources").resolve()
"""The colcon package `rit_cbf_msgs`, with its definitions under `msg/`."""

QUEUE_DEPTH = 1000

LOCKSTEP_LEAD = 200
"""The most samples that lockstep runs ahead of a recorder: well within `QUEUE_DEPTH`."""


@dataclass(frozen=True)
class Topic:
    """A topic with its default QoS: reliable, and transient local if `latched`."""

    name: str
    type_name: str
    latched: bool = False
    depth: int = QUEUE_DEPTH


MEASUREMENT = Topic("measurement", "rit_cbf_msgs/msg/Measurement")
SHAPED_MEASUREMENT = Topic("shaped_measurement", "rit_cbf_msgs/msg/ShapedMeasurement")
BODY_FIX = Topic("body_fix", "rit_cbf_msgs/msg/BodyFix")
ORDER = Topic("order", "rit_cbf_msgs/msg/Order")
EXECUTION = Topic("execution", "rit_cbf_msgs/msg/Execution")
GUIDANCE = Topic("guidance", "geometry_msgs/msg/Vector3Stamped")
NAVIGATION = Topic("navigation", "nav_msgs/msg/Odometry", depth=100)
ORIGIN = Topic("origin", "rit_cbf_msgs/msg/Origin", latched=True, depth=1)

IMPULSE = Topic("impulse", "rit_cbf_msgs/msg/Impulse")
THRUST = Topic("thrust", "rit_cbf_msgs/msg/Thrust")
STATUS = Topic("status", "rit_cbf_msgs/msg/SafetyStatus")
ASSURANCE = Topic("assurance", "rit_cbf_msgs/msg/Assurance")
OUTLOOK = Topic("outlook", "rit_cbf_msgs/msg/Outlook")
ESTIMATE = Topic("estimate", "rit_cbf_msgs/msg/Estimate")
FLIGHT = Topic("flight", "rit_cbf_msgs/msg/Flight", latched=True, depth=1)
INCARNATION = Topic("incarnation", "rit_cbf_msgs/msg/Incarnation", latched=True, depth=1)
ODOMETRY = Topic("odometry", "nav_msgs/msg/Odometry", depth=10)
MARKERS = Topic("markers", "visualization_msgs/msg/MarkerArray", depth=10)
TF = Topic("tf", "tf2_msgs/msg/TFMessage", depth=100)
DIAGNOSTICS = Topic("diagnostics", "diagnostic_msgs/msg/DiagnosticArray", depth=10)

CLOCK = Topic("clock", "rosgraph_msgs/msg/Clock")
TICK = Topic("tick", "rit_cbf_msgs/msg/Tick")
TRUTH = Topic("truth", "nav_msgs/msg/Odometry")
TRUE_BODIES = Topic("true_bodies", "rit_cbf_msgs/msg/TrueBodies")
VERDICT = Topic("verdict", "rit_cbf_msgs/msg/Verdict", latched=True, depth=1)

PRESENCE = Topic("presence", "rit_cbf_msgs/msg/Presence", depth=100)
HANDSHAKE = Topic("handshake", "rit_cbf_msgs/msg/Handshake", depth=100)

MEASUREMENTS = (MEASUREMENT, SHAPED_MEASUREMENT)
INPUTS = (*MEASUREMENTS, BODY_FIX, EXECUTION, GUIDANCE, ORDER)
"""One message on any of these is one event of the controller."""


def command_topic(impulsive: bool) -> Topic:
    """The topic that carries this kind of actuator's commands."""
    return IMPULSE if impulsive else THRUST
