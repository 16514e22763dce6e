import numpy as np
import pytest

from rit_cbf import load_scenario
from rit_cbf_recording.report.render.page import write_page
from rit_cbf_tools.simulation import simulate


def test_goals_are_drawn_where_they_are_and_a_miss_is_told(tmp_path, report_of, words_of):
    keys = {
        "law": "none",
        "waypoints": [{"position": [50, -900, 0], "arrival_time": 20}],
        "ellipse": {"radial": 300, "cross_track": 200},
    }
    changes = {"duration": 30, "filter.escape": "off", "guidance": keys}
    simulate(load_scenario("final_approach", changes), tmp_path)
    report = report_of(tmp_path)
    above, side = ({m.name: m.points for m in p.marks} for p in report.charts["path"].panels)
    scale = -900.0 / above["waypoint"][0, 0]
    assert scale in (pytest.approx(1.0), pytest.approx(1000.0))
    np.testing.assert_allclose(scale * above["waypoint"], [[-900, 50]])
    np.testing.assert_allclose(scale * above["goal ellipse"].max(axis=0), [600, 300])
    np.testing.assert_allclose(scale * side["goal ellipse"].max(axis=0), [600, 200])
    write_page(report, tmp_path / "report.html")
    words = words_of(tmp_path / "report.html")
    assert "m from waypoint 1 at 20 s" in words
    assert "waypoint 1 missed" in words
