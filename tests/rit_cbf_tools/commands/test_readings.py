from pathlib import Path

from rit_cbf_tools.cli import main

AWKWARD = Path(__file__).parents[2] / "rit_cbf" / "scenario" / "files" / "awkward"


def check(capsys, name, *sets):
    assert main(["check", str(AWKWARD / name), *(f"--set={each}" for each in sets)]) == 0
    return capsys.readouterr().out


def test_check_prints_the_state_that_was_read_and_its_error(capsys):
    output = check(capsys, "base.yaml", "target.oem=two_states.oem", "epoch=2026-03-14T00:02:00")
    assert "position at t = 0: [6941511.770, 560898.282, 707677.509] m" in output
    assert "velocity at t = 0: [-973.444062, 4648.050413, 5864.380127] m/s" in output
    assert "altitude 621.9 to 621.9 km, inclination 51.600 deg" in output
    assert "estimated error of interpolation" in output


def test_check_prints_the_contacts_that_were_read(capsys):
    output = check(capsys, "contacts.yaml", "timers.contacts=date_rise.csv")
    assert "t = 93600 s, 2026-03-15T02:00:00Z" in output
    assert "t = 207000 s, 2026-03-16T09:30:00Z" in output
    assert "at the start and at each contact" in output


def test_a_long_list_of_contacts_is_shown_by_its_ends(capsys):
    output = check(capsys, "contacts.yaml", f"timers.contacts={list(range(100, 3001, 100))}")
    assert "t = 1100 s" in output
    assert "... 18 more" in output
    assert "t = 3000 s, 2026-03-14T00:50:00Z" in output
