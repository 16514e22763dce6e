"""Starts and stops many short flights, two side by side, and counts those that go wrong.

Each is the graph of `rit-cbf run`: four processes with real DDS, from discovery to teardown. Its
commands must be those of `simulate`. Two costs that touch no ROS are left out, unless `--fresh` is
given: the nodes are forked from a process that has done the imports, and no report is drawn.
"""

import argparse
import ctypes
import gc
import importlib
import multiprocessing
import os
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ.setdefault("OMP_NUM_THREADS", "1")  # A fork takes no threads along.

from rit_cbf_control.graph.description import Process, add_graph_arguments, simulated_graph
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_control.graph.flags import scenario_from
from rit_cbf_control.graph.supervisor import command_line, execute, supervise
from rit_cbf_ros import topics
from rit_cbf_ros.clock import ClockMode
from rit_cbf_tools.simulation import simulate
from rit_cbf_tools.workspace import ensure_messages, load_messages

TABLE = Path(__file__).parents[1] / "examples/testbed/table.yaml"
HANG = 90
"""Seconds after which a flight is stopped, and counted as hung."""

TORN_DOWN = "soak: torn down"


class Fork:
    """A node in a copy of this process, which has never started ROS."""

    def __init__(self, process: Process, environment: Mapping[str, str]) -> None:
        self._status: int | None = None
        self._pid = os.fork()
        if not self._pid:
            status = 1
            try:
                os.environ.clear()
                os.environ.update(environment)
                sys.argv = command_line(process)[2:]
                status = importlib.import_module(process.program.module).main()
                print(TORN_DOWN, flush=True)
            except BaseException:
                traceback.print_exc()
            ctypes.CDLL(None).exit(int(status))  # Unlike os._exit, it runs DDS's destructors.

    def poll(self, options: int = os.WNOHANG) -> int | None:
        """The exit status, or None while it runs."""
        if self._status is None:
            pid, status = os.waitpid(self._pid, options)
            self._status = os.waitstatus_to_exitcode(status) if pid else None
        return self._status

    def wait(self) -> int:
        """The exit status, once it has ended."""
        return self.poll(0) or 0

    def send_signal(self, number: int) -> None:
        """Signal it, unless it has ended."""
        if self.poll() is None:
            os.kill(self._pid, number)


def flight_arguments(out: Path) -> argparse.Namespace:
    """Half a second on the table: a fix, six decisions, commands and their reports."""
    parser = argparse.ArgumentParser()
    add_graph_arguments(parser, ClockMode.LOCKSTEP)
    return parser.parse_args([str(TABLE), "--duration=0.5", f"--out={out}"])


def preload() -> None:
    """Import, once, what every node would."""
    load_messages()
    from rclpy.type_support import check_for_type_support

    from rit_cbf_recording.bags.definitions import typestore
    from rit_cbf_recording.nodes import recorder
    from rit_cbf_ros.endpoints import installed, message_type

    for module in "orbit_sim.node", "rit_cbf_control.node", "rit_cbf_recording.bags.recorder":
        importlib.import_module(module)
    for topic in vars(topics).values():
        if isinstance(topic, topics.Topic) and installed(topic):
            check_for_type_support(message_type(topic))
    typestore()
    recorder.add_report = lambda folder, scenario: None
    gc.freeze()


def fly(expected: bytes, environment: Mapping[str, str], fresh: bool) -> Counter[str]:
    """One flight, with what was noticed in it. The output of a bad one is shown."""
    with private_domain() as domain, TemporaryDirectory(prefix="rit-cbf-") as name:
        scratch = Path(name)
        processes = simulated_graph(flight_arguments(scratch / "run"), scratch, record=True)
        saved = os.dup(1), os.dup(2)
        with (scratch / "log").open("a") as log:
            for stream in 1, 2:
                os.dup2(log.fileno(), stream)
        signal.alarm(HANG)
        try:
            start = execute if fresh else Fork
            outcome = supervise(processes, on_loopback(environment, domain), start)
        finally:
            hung = not signal.alarm(0)
            for stream, copy in enumerate(saved, start=1):
                os.dup2(copy, stream)
                os.close(copy)
        if outcome.interrupted and not hung:
            raise KeyboardInterrupt
        output = (scratch / "log").read_text()
        failed = not hung and bool(
            outcome.status or (scratch / "run/commands.csv").read_bytes() != expected
        )
    found = Counter(
        hung=int(hung),
        failed=int(failed),
        renewed=int("has stayed silent" in output),
        cut=0 if fresh or hung or failed else len(processes) - output.count(TORN_DOWN),
    )
    if found.total():
        print(f"{dict(+found)} {outcome.failure}\n{output}", file=sys.stderr, flush=True)
    return found + Counter(flights=1)


def processor_time() -> float:
    """Of this process and its ended children, in seconds."""
    return sum(os.times()[:4])


def fly_many(count: int, budget: float, *flight: object) -> Counter[str]:
    """Up to `count` flights, one after the other, within `budget` seconds of processor time."""
    parent = os.getppid()
    signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGTERM))
    found, started, one = Counter[str](), processor_time(), partial(fly, *flight)
    while found["flights"] < count and processor_time() - started < budget:
        try:
            found.update(one())
        finally:
            if os.getppid() != parent:  # A pool's worker would wait for its next task for ever.
                os._exit(1)
    return found + Counter(milliseconds=round(1e3 * (processor_time() - started)))


def main() -> int:
    """Print the counts. The exit status is 1 if a flight hung or failed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=2000, help="by default 2000")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="of processor time")
    parser.add_argument("--fresh", action="store_true", help="a new interpreter for each node")
    args = parser.parse_args()
    if args.flights < 1 or not args.minutes > 0.0:
        parser.error("--flights and --minutes must be above zero")
    environment = ensure_messages()
    with TemporaryDirectory() as name:
        simulate(scenario_from(flight_arguments(Path(name))), Path(name))
        expected = Path(name, "commands.csv").read_bytes()
    if not args.fresh:
        preload()
    started, flight = time.monotonic(), (30.0 * args.minutes, expected, environment, args.fresh)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        counts = args.flights // 2, args.flights - args.flights // 2
        lanes = [pool.submit(fly_many, count, *flight) for count in counts]
        found = sum((lane.result() for lane in lanes), Counter[str]())
    flights, each = found["flights"], found["milliseconds"] / 1e3 / found["flights"]
    print(f"{flights} flights: {found['hung']} hung, {found['failed']} failed")
    print(f"flights with an endpoint made anew: {found['renewed']}")
    print(f"teardowns cut short: {'not counted' if args.fresh else found['cut']}")
    print(f"{each:.2f} s of processor time a flight, {time.monotonic() - started:.0f} s in all")
    return int(bool(found["hung"] or found["failed"]))


if __name__ == "__main__":
    sys.exit(main())
