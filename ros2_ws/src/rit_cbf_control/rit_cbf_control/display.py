"""What the controller shows to people: the log, diagnostics, odometry, tf and markers."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from rit_cbf.events import Decision
from rit_cbf.guidance import Guidance
from rit_cbf.guidance.route import Route, Stage
from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds
from rit_cbf_control.markers import Scene
from rit_cbf_control.transforms import ESTIMATE_FRAME, transforms
from rit_cbf_recording.reach import reach_seconds
from rit_cbf_recording.watching import objection
from rit_cbf_ros import topics
from rit_cbf_ros.clock import ClockMode
from rit_cbf_ros.encode import Encoder
from rit_cbf_ros.endpoints import installed, message_type
from rit_cbf_ros.node import FlightNode

_DIAGNOSTIC_PERIOD = 1.0
_MARKER_PERIOD = 0.5
_MARKER_SHARE = 0.05  # Of the time, at most.
_IDLE_REDRAW = 1.0
_LOG_PATIENCE = 5.0


class Display:
    """Keeps the newest decision, and publishes views of it at a pace that people can follow."""

    def __init__(self, node: FlightNode) -> None:
        self._node = node
        self._diagnostics = node.endpoints.advertise(topics.DIAGNOSTICS)
        self._odometry = node.endpoints.advertise(topics.ODOMETRY)
        self._markers = node.endpoints.advertise(topics.MARKERS)
        self._tf = node.endpoints.advertise(topics.TF) if installed(topics.TF) else None
        self._mission, self._broken = node.scenario.mission, False
        self._scene = Scene(node.scenario.mission, node.scenario.duration)
        self._newest: tuple[Encoder, Decision, Any] | None = None
        self._goals: tuple[Stage, ...] = ()
        self._fresh = False
        # Since the last diagnostics, so that what passes between two is not lost.
        self._lapses: dict[str, str] = {}
        self._warning = ""
        self._objection = ""
        self._reported_misses = 0
        self._obstacles: dict[str, float] = {}
        self._diagnosed = self._redraw = -math.inf

    def aim(self, guidance: Guidance) -> None:
        """Show the goals of the law in force, if it follows any."""
        route = getattr(guidance, "route", None)
        self._goals = route.stages if isinstance(route, Route) else ()

    def note(self, encoder: Encoder, mission: Mission, decision: Decision, status: Any) -> None:
        """Take a decision and the mission as its fixes leave it, and log what has changed."""
        before = self._newest[1].lapses if self._newest else ()
        told = self._newest[2].warnings if self._newest else ()
        self._newest, self._fresh = (encoder, decision, status), True
        self._mission = mission
        if not self._broken:
            with self._drawing():
                self._scene.follow(mission)
                self._scene.extend_path(decision)
        log, now = self._node.get_logger(), f"t = {seconds(decision.time):.10g} s"
        for lapse in decision.lapses:
            self._lapses[lapse.reason.value] = lapse.detail
            if all(lapse.reason is not earlier.reason for earlier in before):
                log.error(f"{now}: no guarantee ({lapse.reason.value}): {lapse.detail}")
        if before and decision.guaranteed:
            log.warning(f"{now}: the guarantee holds again")
        for warning in status.warnings:
            self._warning = warning
            if warning not in told:
                log.warning(f"{now}: {warning}")
        if objection(decision):
            cause = f", for {decision.binding}" * bool(decision.binding)
            text = f"the filter would have changed a command{cause}"
            if not self._objection:  # So once a second at most.
                log.warning(f"{now}: {text}")
            self._objection = text
        if time.monotonic() >= self._redraw:  # Now, when the next sample is furthest away.
            self._draw(encoder, decision)

    def update(self, obstacles: list[str], *, ending: bool = False) -> None:
        """Publish what is due.

        `obstacles` keep the controller from its work. `ending` says that its escape will soon end.
        """
        now = time.monotonic()
        self._obstacles = {text: self._obstacles.get(text, now) for text in obstacles}
        for text, since in self._obstacles.items():
            if now > since + _LOG_PATIENCE and text not in self._node.unheard.values():
                self._node.get_logger().warning(text)
                self._obstacles[text] = math.inf
        if now >= self._diagnosed + _DIAGNOSTIC_PERIOD:
            self._diagnosed = now
            report = DiagnosticArray(status=[self._diagnose(obstacles, ending)])
            report.header.stamp = self._node.get_clock().now().to_msg()
            self._diagnostics.publish(report)
        if self._newest is None:
            return
        encoder, decision, _ = self._newest
        if self._fresh:
            self._locate(encoder, decision)
        self._fresh = False
        if now >= self._redraw + _IDLE_REDRAW:
            self._draw(encoder, decision)

    def _locate(self, encoder: Encoder, decision: Decision) -> None:
        if decision.estimate is not None:
            state = decision.estimate.state
            if self._mission.station.relative:
                state = (
                    state + self._mission.target.states(np.array([seconds(decision.time)]))[0, 0]
                )
            self._odometry.publish(encoder.odometry(decision.time, state, ESTIMATE_FRAME))
        if self._tf is not None and not self._broken:
            with self._drawing():
                links = transforms(encoder, self._scene, decision)
                self._tf.publish(message_type(topics.TF)(transforms=links))

    @contextmanager
    def _drawing(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # A picture is not worth the filter.
            self._broken = True
            self._node.get_logger().error(f"drawing failed with {error!r}; no more markers or tf")

    def _draw(self, encoder: Encoder, decision: Decision) -> None:
        """A scene of many zones is drawn less often, or not at all if it would cost deadlines."""
        node, cost = self._node, 0.0
        if not self._broken and node.count_subscribers(self._markers.name):
            started = time.thread_time()
            with self._drawing():
                self._markers.publish(self._scene.markers(encoder, decision, self._goals))
            cost = time.thread_time() - started
        self._redraw = time.monotonic() + max(_MARKER_PERIOD, cost / _MARKER_SHARE)
        slack = seconds(node.scenario.mission.timers.input_delay) / node.time_scale
        if node.mode is not ClockMode.LOCKSTEP and cost > slack:
            self._redraw = math.inf
            node.get_logger().warning("drawing takes longer than the input delay; no more markers")

    def _diagnose(self, obstacles: list[str], ending: bool) -> Any:
        name = self._node.get_fully_qualified_name()
        report = DiagnosticStatus(name=f"{name}: safety", hardware_id=self._node.scenario.name)
        if self._newest is None:
            report.level = DiagnosticStatus.ERROR
            report.message = "; ".join(obstacles) or "waiting for the first sample"
            return report
        _, decision, status = self._newest
        errors = [f"{reason}: {detail}" for reason, detail in self._lapses.items()] + obstacles
        warnings = [text for text in (self._warning, self._objection) if text]
        if status.missed_deadlines > self._reported_misses:
            warnings.append("a deadline was missed")
        if ending:
            warnings.append("the escape in hand will soon end")
        if errors or not decision.guaranteed:
            report.level = DiagnosticStatus.ERROR
        elif warnings:
            report.level = DiagnosticStatus.WARN
        report.message = "; ".join(errors + warnings) or decision.status.value
        values = {
            "mission time (s)": seconds(decision.time),
            "guaranteed": decision.guaranteed,
            "assured": decision.assured,
            "assured until (s)": reach_seconds(decision.assured_until),
            "delta-v (m/s)": decision.delta_v,
            "missed deadlines": status.missed_deadlines,
            "latency (s)": status.latency,
        }
        if not np.isnan(decision.margins).all():
            nearest = int(np.nanargmin(decision.margins))
            values[f"least margin ({status.constraints[nearest]})"] = decision.margins[nearest]
        report.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        self._lapses = {lapse.reason.value: lapse.detail for lapse in decision.lapses}
        self._warning = self._objection = ""
        self._reported_misses = status.missed_deadlines
        return report
