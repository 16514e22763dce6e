"""The recorder node: it writes the run folder, shows the progress and prints the verdict."""

import functools
import time
from collections import deque
from contextlib import ExitStack, suppress
from typing import Any

from orbit_sim.verdict import Truth, Verdict
from rit_cbf.events import Execution
from rit_cbf_recording.nodes.observer import BATCH, Observer
from rit_cbf_recording.progress import progress_bar
from rit_cbf_recording.report.hook import add_report
from rit_cbf_recording.run_folder import RunFolderError, RunWriter, exit_status, verdict_text
from rit_cbf_ros import decode, stopping, topics
from rit_cbf_ros.copies import REQUESTS
from rit_cbf_ros.inbox import Inbox, Input, named_inputs
from rit_cbf_ros.node import LOSS_PATIENCE
from rit_cbf_ros.process import STOP, Exit, NodeError


class RecorderNode(Observer):
    """Joins each status with its inputs and the truth, so that it writes what `simulate` does."""

    role = "recorder"

    def __init__(self) -> None:
        super().__init__()
        self._inbox = Inbox()
        self._statuses: deque[tuple[Any, float]] = deque()
        self._truths, self._bodies = _Samples(), _Samples()
        self._companions = {topics.ASSURANCE: _Companions(), topics.OUTLOOK: _Companions()}
        self._origin: int | None = None
        self._verdict: Any = None
        self._newest_decision = -1
        self._missed = 0
        self._bodies_topic = self.resolve_topic_name(topics.TRUE_BODIES.name)
        self._written_at = time.monotonic()

        listen = self.endpoints.listen
        for topic in topics.INPUTS:
            self.listen_to_input(topic, functools.partial(self._inbox.add, topic.name))
        listen(topics.STATUS, lambda status: self._statuses.append((status, time.monotonic())))
        for topic, companions in self._companions.items():
            listen(topic, companions.add)
        listen(topics.TRUTH, self._truths.add)
        listen(topics.TRUE_BODIES, self._bodies.add)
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
            requests = {topic.name for topic in REQUESTS}
            unheard = [item for item in self._inbox.take_all() if item.id.topic not in requests]
            if self._write_inputs(unheard) and not cause:
                cause = "the actuator refused a command, and the controller never heard of it"
        verdict = None if self._verdict is None else Verdict.from_json(self._verdict.details)
        summary = self._writer.finish(verdict, cause)
        self._terminal.close()
        with suppress(stopping.Abandoned), STOP.abandoning(stopping.REPORT):
            add_report(self.folder, self.scenario)
        with suppress(OSError):  # The terminal may be gone.
            print(verdict_text(summary, self.folder), flush=True)
        if status is not Exit.DONE or not self.finished:
            return status or Exit.FAILED
        return Exit.NOT_GUARANTEED if exit_status(summary) else Exit.DONE

    def _on_origin(self, message: Any) -> None:
        self._origin = decode.stamp(message.stamp)

    def _on_verdict(self, message: Any) -> None:
        self._verdict = message

    def _write_next(self, *, patient: bool) -> bool:
        """Write the oldest status. If `patient`, only when all that goes with it has come."""
        status, arrived = self._statuses[0]
        stamp, wanted = decode.stamp(status.header.stamp), named_inputs(status.inputs)
        if self._origin is None or (patient and not self._has_truth(stamp)):
            return False
        absent = self._inbox.absent(wanted)
        if patient and absent:
            return False
        if patient and self._awaits_companion(status, arrived):
            return False
        self._statuses.popleft()
        companions = [each.take(status) for each in self._companions.values()]
        decision, truth = decode.decision(status, self._origin, *companions), None
        for name in absent:
            self._writer.warn(decision.time, f"the recorder missed a message on {name.topic}")
        self._write_inputs(self._inbox.take_present(wanted))
        chaser, bodies = self._truths.take(stamp), self._bodies.take(stamp)
        if chaser is not None and (bodies is not None or not self._expects_bodies):
            states = {} if bodies is None else decode.bodies(bodies)
            truth = Truth(decision.time, decode.odometry_state(chaser), states)
        self._writer.sample(decision, truth, status.compute_time)
        self._writer.missed_deadline(max(status.missed_deadlines - self._missed, 0))
        self._missed, self._newest_decision = status.missed_deadlines, stamp
        self.acknowledge(status.sequence + 1)
        self._show(decision.time)
        return True

    @property
    def _expects_bodies(self) -> bool:
        plant = self.roster.heard.get("plant")
        return plant is not None and self._bodies_topic in plant.publications

    def _awaits_companion(self, status: Any, arrived: float) -> bool:
        """Whether one is missing that may still come: it must, until a later one overtakes it."""
        lacking = [each for each in self._companions.values() if each.lacks(status)]
        if not lacking or time.monotonic() < arrived + LOSS_PATIENCE:
            return bool(lacking)
        return any(each.empty for each in lacking) and "controller" in self.roster.present()

    def _has_truth(self, stamp: int) -> bool:
        return self._truths.newest >= stamp and (
            self._bodies.newest >= stamp or not self._expects_bodies
        )

    def _write_inputs(self, inputs: list[Input]) -> bool:
        """Write inputs of the controller, and say whether a refusal is among them."""
        events = [item.event(self._origin or 0) for item in inputs]
        for event in events:
            self._writer.event(event)
        return any(isinstance(event, Execution) and not event.executed for event in events)


class _Companions:
    """The messages of a topic that has one for each status."""

    def __init__(self) -> None:
        self._waiting: dict[tuple[int, int], Any] = {}

    @property
    def empty(self) -> bool:
        return not self._waiting

    def add(self, message: Any) -> None:
        self._waiting[decode.decision_key(message)] = message

    def lacks(self, status: Any) -> bool:
        return decode.decision_key(status) not in self._waiting

    def take(self, status: Any) -> Any:
        """The message of this status, or None."""
        return self._waiting.pop(decode.decision_key(status), None)


class _Samples:
    """The messages of a topic that has one for each sample. `newest` is the last one's stamp."""

    def __init__(self) -> None:
        self.newest = -1
        self._waiting: deque[tuple[int, Any]] = deque()

    def add(self, message: Any) -> None:
        self.newest = decode.stamp(message.header.stamp)
        self._waiting.append((self.newest, message))

    def take(self, stamp: int) -> Any:
        """The message of this stamp, or None. Earlier ones are dropped."""
        found = None
        while self._waiting and self._waiting[0][0] <= stamp:
            at, message = self._waiting.popleft()
            found = message if at == stamp else None
        return found
