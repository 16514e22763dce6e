"""When a flight is over, and how it went, from the way in which its processes end."""

import signal
from collections.abc import Iterable

from rit_cbf_control.graph.description import Program
from rit_cbf_ros.process import Exit


class Outcome:
    """Follows the processes of one graph.

    Attributes:
        over: whatever still runs is to be stopped.
        status: 0 safe and guaranteed, 1 ran but not both, 2 bad input or set-up.
        failure: the first process that ended as it should not, in words.
        interrupted: it was stopped from outside before it was over.
    """

    def __init__(self, programs: Iterable[Program]) -> None:
        self._recording = {program for program in programs if program.records}
        self.over, self.status, self.failure = False, 0, ""
        self.interrupted = False

    def interrupt(self) -> None:
        """Note a request to stop."""
        self.interrupted |= not self.over
        self.over = True

    def ended(self, program: Program, code: int) -> None:
        """Note a process's exit status, or minus the signal that killed it."""
        if program.records and code in (Exit.DONE, Exit.NOT_GUARANTEED):
            self._recording.discard(program)
            self.status = max(self.status, int(code == Exit.NOT_GUARANTEED))
            self.over |= not self._recording
        elif self.over and not self._recording and not self.failure:
            return  # The flight is judged and on disk; how a node then shuts down changes nothing.
        elif program.records or code != Exit.DONE or not self.over:
            if not self.over:
                self.failure = f"the {program.role} {_ending(program, code)}"
            self.status = max(self.status, 2 if code == Exit.BAD_INPUT else 1)
            self.over = True


def _ending(program: Program, code: int) -> str:
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    if program.records and code == Exit.FAILED:
        return "did not see the flight to its end"
    return "was stopped" if code == Exit.DONE else f"failed, with exit status {code}"
