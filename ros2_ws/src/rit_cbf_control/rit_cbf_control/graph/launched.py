"""A graph's processes under upstream's `launch`, which may be running others' too."""

import functools
import logging
import re
import sys
from typing import Any

import launch.logging
from launch import Event, EventHandler
from launch.actions import EmitEvent, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessStart, OnShutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from rit_cbf_control.graph.description import NODE_ENVIRONMENT, Process, Program
from rit_cbf_control.graph.outcome import Outcome
from rit_cbf_ros.process import STOP_SIGNALS, Exit

_GRACE = "20"
_DIED = re.compile(r"process has died \[pid (\d+), exit code (-?\d+)")


class FlightError(RuntimeError):
    """Makes `ros2 launch` end with a status that is not zero."""


class _Failed(Event):
    name = "rit_cbf.Failed"


class LaunchedGraph:
    """Stops its own processes when it is over, and no others.

    Only an exception makes launch fail, and that also shuts everything down. So a failure is
    logged at once, and raised when launch ends anyway.
    """

    subject, disappointment = "flight", "was not safe and guaranteed"

    def __init__(self, processes: list[Process], scratch: object, context: Any) -> None:
        self._processes, self._scratch, self._context = processes, scratch, context
        self._outcome = Outcome(process.program for process in processes)
        self._running: dict[Program, Any] = {}

    def nodes(self) -> list[Any]:
        """The actions that start the processes."""
        watchers = []
        for process in self._processes:
            program = process.program
            self._running[program] = node = Node(
                executable=sys.executable,
                arguments=["-m", program.module],
                exec_name=program.role,
                additional_env=NODE_ENVIRONMENT,
                ros_arguments=list(process.ros_arguments),
                output="screen",
                sigterm_timeout=_GRACE,
                on_exit=functools.partial(self._ended, program),
            )
            watchers.append(OnProcessStart(target_action=node, on_start=self._started))
        return [*map(RegisterEventHandler, watchers), *self._running.values()]

    def _started(self, event: Any, context: Any) -> None:
        launch.logging.get_logger(event.process_name).addFilter(self._reword)

    def _reword(self, record: logging.LogRecord) -> bool:
        """Launch calls every status but zero a death, also a verdict or a requested stop."""
        if found := _DIED.match(record.getMessage()):
            code, stopping = int(found[2]), self._context.is_shutdown or self._outcome.over
            if code == Exit.NOT_GUARANTEED:
                ending = "has given its verdict"
            elif stopping and (code == Exit.FAILED or -code in STOP_SIGNALS):
                ending = "was interrupted"
            else:
                return True
            record.msg, record.args = f"process {ending} [pid {found[1]}]", ()
            record.levelno, record.levelname = logging.INFO, "INFO"
        return True

    def _ended(self, program: Program, event: Any, context: Any) -> list[Any]:
        outcome, was_over = self._outcome, self._outcome.over
        del self._running[program]
        if context.is_shutdown:
            outcome.interrupt()
        outcome.ended(program, event.returncode)
        if self._running:
            stopping = outcome.over and not was_over and not context.is_shutdown
            return [
                EmitEvent(event=ShutdownProcess(process_matcher=matches_action(node)))
                for node in self._running.values()
                if stopping
            ]
        return self._fail(context) if outcome.status else []

    def _fail(self, context: Any) -> list[Any]:
        ending = "was interrupted" if self._outcome.interrupted else self.disappointment
        text = self._outcome.failure or f"the {self.subject} {ending}"

        def fail(context: Any) -> None:
            raise FlightError(text)

        # An event of its own, since the exception skips the event's other handlers.
        failed = _Failed()
        handler = EventHandler(
            matcher=lambda event: event is failed, entities=OpaqueFunction(function=fail)
        )
        if context.is_shutdown:
            return [RegisterEventHandler(handler), EmitEvent(event=failed)]
        later = OnShutdown(on_shutdown=[EmitEvent(event=failed)], handle_once=True)
        return [LogInfo(msg=text), RegisterEventHandler(handler), RegisterEventHandler(later)]
