"""What recording a bag costs a lockstep flight, and how the recorder's memory grows.

python benchmarks/recording.py [--duration SECONDS]
"""

import argparse
import threading
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from rit_cbf_control.graph.description import BAG_RECORDERS, add_graph_arguments, simulated_graph
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_control.graph.supervisor import supervise
from rit_cbf_ros.clock import ClockMode
from rit_cbf_tools.workspace import ensure_messages


def watch_recorder(peaks: list[float], done: threading.Event) -> None:
    """Note the bag recorder's peak resident memory (MB) until told to stop."""
    children = Path(f"/proc/self/task/{threading.main_thread().native_id}/children")
    while not done.wait(0.2):
        with suppress(OSError, IndexError):
            for child in children.read_text().split():
                if BAG_RECORDERS[0].module in Path(f"/proc/{child}/cmdline").read_text():
                    status = Path(f"/proc/{child}/status").read_text()
                    peaks.append(int(status.split("VmHWM:")[1].split()[0]) / 1000)


def fly(duration: float, *, record: bool) -> tuple[float, float, float]:
    """The seconds that a flight takes, the recorder's peak memory and the bag's size (MB)."""
    parser = argparse.ArgumentParser()
    add_graph_arguments(parser, ClockMode.LOCKSTEP)
    peaks, done = [0.0], threading.Event()
    with private_domain() as domain, TemporaryDirectory() as scratch:
        out = Path(scratch, "run")
        args = parser.parse_args(["stationkeeping", f"--duration={duration}", f"--out={out}"])
        processes = simulated_graph(args, Path(scratch), record=record)
        threading.Thread(target=watch_recorder, args=(peaks, done), daemon=True).start()
        started = time.perf_counter()
        outcome = supervise(processes, on_loopback(ensure_messages(), domain))
        elapsed = time.perf_counter() - started
        done.set()
        if outcome.failure:
            raise SystemExit(outcome.failure)
        return elapsed, max(peaks), sum(file.stat().st_size for file in out.glob("bag/*")) / 1e6


def main() -> None:
    """Fly without and with the bag recorder, then for a tenth as long with it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=864_000.0)
    duration = parser.parse_args().duration
    plain, _, _ = fly(duration, record=False)
    recorded, memory, size = fly(duration, record=True)
    _, short_memory, _ = fly(duration / 10, record=True)
    print(f"flight    {plain:.1f} s, and {recorded:.1f} s with a bag: {recorded / plain:.2f} times")
    print(f"recorder  {short_memory:.0f} MB, and {memory:.0f} MB for ten times as long")
    print(f"bag       {size:.1f} MB")


if __name__ == "__main__":
    main()
