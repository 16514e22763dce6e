"""The benchmarks of the graph run, and print their figures. Their targets are not tested."""

import re

import pytest

from ros_flights import NEEDS_ROS, ROOT, TABLE, Child

pytestmark = [*NEEDS_ROS, pytest.mark.slow]


def test_the_real_time_benchmark_prints_deadlines_and_latency(tmp_path):
    with Child(tmp_path / "log", ROOT / "benchmarks/realtime.py", "--duration=2") as benchmark:
        assert benchmark.finish() in (0, 1)
    assert re.search(r"missed deadlines \d+, .*\nlatency: median [\d.]+ ms", benchmark.output)


def test_the_memory_benchmark_prints_a_ratio_for_each_node(tmp_path):
    with Child(tmp_path / "log", ROOT / "benchmarks/memory.py", TABLE, "--duration=8") as benchmark:
        assert benchmark.finish() in (0, 1)
    assert len(re.findall(r"^\w+( +\d+\.\d+){3}$", benchmark.output, re.MULTILINE)) == 4


def test_the_soak_counts_its_flights(tmp_path):
    with Child(tmp_path / "log", ROOT / "benchmarks/soak.py", "--flights=2") as benchmark:
        assert benchmark.finish() == 0
    assert "2 flights: 0 hung, 0 failed" in benchmark.output


def test_the_testbeds_soak_pauses_the_controller_and_counts_what_it_missed(tmp_path):
    words = (
        ROOT / "benchmarks/testbed_soak.py",
        "--duration=3",
        "--every=1",
        "--set=filter.escape=off",
    )
    with Child(tmp_path / "log", *words) as benchmark:
        assert benchmark.finish() in (0, 1)
    assert re.search(r"3 s, with [1-9] pauses .*\n\d+ of 31 samples decided", benchmark.output)
    assert re.search(r"lapses \d+.*\nmissed deadlines \d+", benchmark.output)
