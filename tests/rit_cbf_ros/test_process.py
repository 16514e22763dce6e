"""A node's process meets signals and bad parameters without a traceback."""

import os
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from rit_cbf_control.graph.description import BAG_RECORDERS, CONTROLLER, PLANT, RECORDER
from rit_cbf_control.graph.domain import private_domain
from rit_cbf_ros.process import choose_dds_profile
from ros_flights import NEEDS_ROS, TABLE, Child, wait_until

pytestmark = NEEDS_ROS

# A node that does nothing but solve, with OSQP's own handler of SIGINT in place.
SOLVING = """
from rit_cbf_ros.process import run_node

class Solving:
    role = "solver"

    def run(self):
        import numpy as np, osqp
        from scipy import sparse
        from rit_cbf_ros.process import pending_stop
        solver = osqp.OSQP()
        matrix = sparse.csc_matrix(np.random.default_rng(0).normal(size=(60, 30)))
        solver.setup(
            sparse.eye(30, format="csc"), np.ones(30), matrix, -np.ones(60), np.ones(60),
            verbose=False, max_iter=20000, check_termination=0,
        )
        print("solving", flush=True)
        while not pending_stop():
            assert "interrupted" not in solver.solve(raise_error=False).info.status
        return 0

    def destroy_node(self):
        pass

raise SystemExit(run_node("__main__", "Solving"))
"""


def test_a_sigint_in_the_middle_of_a_solve_is_not_swallowed(tmp_path):
    with private_domain() as domain, Child(tmp_path / "log", "-c", SOLVING, domain=domain) as child:
        wait_until(lambda: "solving" in child.output or child.process.poll(), "the solve")
        child.process.send_signal(signal.SIGINT)
        assert child.finish() == 0


@pytest.mark.parametrize("own", [None, "FASTDDS", "FASTRTPS"])
def test_our_dds_profile_never_replaces_the_users(monkeypatch, own):
    given = {f"{own}_DEFAULT_PROFILES_FILE": "mine.xml"} if own else {}
    monkeypatch.setattr(os, "environ", dict(given))
    choose_dds_profile()
    if own:
        assert os.environ == given
    else:
        (file,) = os.environ.values()
        assert ElementTree.parse(file).findtext(".//{*}value") == "disabled"


@pytest.mark.parametrize("program", [PLANT, CONTROLLER, RECORDER, *BAG_RECORDERS])
def test_no_blas_thread_starts_before_the_signals_are_blocked(program):
    """Such a thread would still take the signal, and run OSQP's handler."""
    probe = f"import sys, {program.module}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe], check=False).returncode == 0


@pytest.mark.parametrize(
    ("parameter", "cause"),
    [
        ("time_scale:=fast", "the parameter time_scale is 'fast'"),
        ("escape_notice:=-1", "escape_notice is -1"),
        ("qos_overrides./measurement.subscription.reliability:=sloppy", "`sloppy`"),
    ],
)
def test_a_bad_parameter_is_named(tmp_path, parameter, cause):
    words = "-m", CONTROLLER.module, "--ros-args", "-p", f"scenario:={TABLE}", "-p", parameter
    with private_domain() as domain, Child(tmp_path / "log", *words, domain=domain) as child:
        assert child.finish() == 2
    assert cause in child.output
