import numpy as np
import pytest

from rit_cbf.filters.qp import QuadraticPrograms

ROW, BOUND = np.array([[1.0, 0.0, 0.0]]), np.array([-1.0])


@pytest.mark.parametrize(
    ("entry", "bound"),
    [(np.nan, -2), (np.inf, -2), (1e200, -2), (1, np.nan), (1, -np.inf), (1, -1e31)],
)
def test_a_program_that_osqp_cannot_take_has_no_answer_and_spoils_no_other(entry, bound, capfd):
    programs = QuadraticPrograms()
    first = programs.nearest(ROW, BOUND), programs.least_violation(ROW, BOUND, np.ones(1))
    rows, bounds = np.array([[0.0, entry, 0.0]]), np.array([float(bound)])
    assert programs.nearest(rows, bounds) is None
    assert not programs.least_violation(rows, bounds, np.ones(1)).any()
    assert np.array_equal(programs.nearest(ROW, BOUND), first[0])
    assert np.array_equal(programs.least_violation(ROW, BOUND, np.ones(1)), first[1])
    assert capfd.readouterr() == ("", "")


def test_an_infinite_bound_leaves_its_row_free():
    step = QuadraticPrograms().nearest(np.eye(3)[:2], np.array([-1.0, np.inf]))
    assert step == pytest.approx([-1, 0, 0], abs=1e-3)
