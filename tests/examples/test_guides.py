"""The commands of the how-to guides, as they give them."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from rit_cbf_tools.cli import main

ROOT = Path(__file__).parents[2]


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Run a guide in a folder that holds the examples which it links."""

    def run(page):
        monkeypatch.chdir(tmp_path)
        guide = (ROOT / "docs" / page).read_text("utf-8")
        for example in re.findall(r"\]\(\.\./(examples/.*?)\)", guide):
            shutil.copy(ROOT / example, tmp_path)
        for kind, text in re.findall(r"```(\w+)\n(.*?)```", guide, re.DOTALL):
            if kind == "yaml":
                Path(re.search(r"`(\w+\.yaml)`", guide)[1]).write_text(text)
            for line in text.splitlines() if kind == "sh" else ():
                assert main(shlex.split(line)[1:]) == 0, line
        (summary,) = tmp_path.glob("*/summary.json")
        return json.loads(summary.read_text())

    return run


@pytest.mark.slow
def test_the_conjunction_is_dodged_in_an_assured_flight(follow, capfd):
    summary = follow("conjunctions.md")
    assert (summary["safe"], summary["assured"]) == (True, True)
    assert 0.0 < summary["delta_v"] < 0.02
    assert "does NOT cover a real orbit" in capfd.readouterr().out
    assert Path("encounter.png").is_file()


@pytest.mark.slow
def test_parts_of_your_own_fly_guaranteed_under_the_worst_errors(follow):
    summary = follow("extending.md")
    assert (summary["safe"], summary["guaranteed"]) == (True, True)
