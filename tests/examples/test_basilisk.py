"""`make test-basilisk` runs this, in an environment that has Basilisk."""

import runpy
import socket
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from rit_cbf import load_scenario

EXAMPLE = Path(__file__).parents[2] / "examples/basilisk"


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("Basilisk"), reason="needs the extra basilisk")
def test_the_approach_to_basilisks_station_is_safe_and_guaranteed_offline(monkeypatch):
    attempts = []

    def refuse(*arguments):
        attempts.append(arguments)
        raise OSError("the example must run offline")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(sys, "path", [str(EXAMPLE), *sys.path])
    result = runpy.run_path(str(EXAMPLE / "fly.py"))["fly"](load_scenario("station_approach"))
    assert (result.safe, result.guaranteed, attempts) == (True, True, [])
    assert result.goal_distance < 5.0
    assert result.delta_v < 0.6
