"""The recorder node: it writes the run folder, shows the progress and prints the verdict."""

import functools
import time
from collections import deque
from contextlib import ExitStack, suppress
from typing import Any

from orbit_sim.verdict import Truth, Verdict
from rit_cbf.events import Execution, Measurement
from rit_cbf_recording.nodes.observer import BATCH, Observer
from rit_cbf_recording.progress import progress_bar
from rit_cbf_recording.report.hook import add_report
from rit_cbf_recording.run_folder import RunFolderError, RunWriter, exit_status, verdict_text
from rit_cbf_ros import decode, topics
from rit_cbf_ros.inbox import Inbox, Input, named_inputs
from rit_cbf_ros.node import LOSS_PATIENCE
from rit_cbf_ros.process import Exit, NodeError


class RecorderNode(Observer):
    """Joins each status with its inputs and the truth, so that it writes what `simulate` does."""

    role = "recorder"

    def __init__(self) -> None:
        super().__init__()
        self._inbox = Inbox()
        self._statuses: deque[Any] = deque()
        self._truths: deque[Any] = deque()
        self._origin: int | None = None
        self._verdict: Any = None
        self._newest_truth = self._newest_decision = -1
        self._missed = 0
        self._written_at = time.monotonic()

        listen = self.endpoints.listen
        for topic in topics.MEASUREMENT, topics.EXECUTION:
            listen(topic, functools.partial(self._inbox.add, topic.name))
        listen(topics.STATUS, self._statuses.append)
        listen(topics.TRUTH, self._on_truth)
        listen(topics.ORIGIN, self._on_origin)
        listen(topics.VERDICT, self._on_verdict)
        try:
            self._writer = RunWriter(self.scenario, self.folder)
        except RunFolderError as error:
            raise NodeError(str(error)) from error
        self._terminal = ExitStack()
        self._show = self._terminal.enter_context(progress_bar(self.scenario))

    def work(self) -> float:
        """Write every decision whose inputs and truth have come."""
        patient = not self.endpoints.lossy or time.monotonic() < self._written_at + LOSS_PATIENCE
        try:
            while self._statuses and self._write_next(patient=patient):
                self._written_at = time.monotonic()
            if self._verdict is not None and self._verdict.complete:
                self.finished = self._newest_decision >= decode.stamp(self._verdict.stamp)
            self._writer.flush()
        except RunFolderError as error:
            raise NodeError(str(error), Exit.FAILED) from error
        time.sleep(BATCH)
        return 0.0

    def close(self, cause: str, status: Exit) -> Exit:
        """Finish the folder, with whatever has come, and print the verdict."""
        if cause and status is Exit.DONE:
            cause = self.hear_out(cause)
        with suppress(RunFolderError):  # `finish` meets the same failure, and reports it.
            while self._statuses and self._write_next(patient=False):
                pass
            if self._write_inputs(self._inbox.take_all()) and not cause:
                cause = "the actuator refused a command, and the controller never heard of it"
        verdict = None if self._verdict is None else Verdict.from_json(self._verdict.details)
        summary = self._writer.finish(verdict, cause)
        self._terminal.close()
        add_report(self.folder, self.scenario)
        with suppress(OSError):  # The terminal may be gone.
            print(verdict_text(summary, self.folder), flush=True)
        if status is not Exit.DONE or not self.finished:
            return status or Exit.FAILED
        return Exit.NOT_GUARANTEED if exit_status(summary) else Exit.DONE

    def _on_origin(self, message: Any) -> None:
        self._origin = decode.stamp(message.stamp)

    def _on_truth(self, message: Any) -> None:
        self._truths.append(message)
        self._newest_truth = decode.stamp(message.header.stamp)

    def _on_verdict(self, message: Any) -> None:
        self._verdict = message

    def _write_next(self, *, patient: bool) -> bool:
        """Write the oldest status. If `patient`, only when all that goes with it has come."""
        status = self._statuses[0]
        stamp = decode.stamp(status.header.stamp)
        if self._origin is None or (patient and self._newest_truth < stamp):
            return False
        wanted = [
            name for name in named_inputs(status.inputs) if name.topic != topics.GUIDANCE.name
        ]
        inputs = self._inbox.take(wanted) if patient else self._inbox.take_present(wanted)
        if inputs is None:
            return False
        self._statuses.popleft()
        self._write_inputs(inputs)
        decision, truth = decode.decision(status, self._origin), None
        while self._truths and (at := decode.stamp(self._truths[0].header.stamp)) <= stamp:
            message = self._truths.popleft()
            truth = Truth(decision.time, decode.odometry_state(message)) if at == stamp else None
        self._writer.sample(decision, truth, status.compute_time)
        self._writer.missed_deadline(max(status.missed_deadlines - self._missed, 0))
        self._missed, self._newest_decision = status.missed_deadlines, stamp
        self.acknowledge(status.sequence + 1)
        self._show(decision.time)
        return True

    def _write_inputs(self, inputs: list[Input]) -> bool:
        """Write fixes and reports, and say whether a refusal is among them."""
        refused = False
        for item in inputs:
            event = item.event(self._origin or 0)
            if isinstance(event, Measurement):
                self._writer.measurement(event)
            elif isinstance(event, Execution):
                self._writer.execution(event)
                refused |= not event.executed
        return refused
