"""For `colcon test`: the package works as installed. The whole suite is in tests/."""

from rit_cbf.scenario import bundled_names, load_scenario


def test_a_bundled_scenario_gives_a_controller_that_wants_a_fix():
    assert "rendezvous" in bundled_names()
    decision = load_scenario("rendezvous").controller().step(0)
    assert [lapse.reason.value for lapse in decision.lapses] == ["no_measurement"]
