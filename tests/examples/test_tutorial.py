"""The tutorial's commands, as it gives them."""

import json
import re
import shlex
from pathlib import Path

import pytest

from rit_cbf_tools.cli import main

pytest.importorskip("brahe")

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


@pytest.mark.ros
@pytest.mark.slow
def test_the_tutorial_ends_in_assured_flights(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL.read_text("utf-8"), re.DOTALL):
        if kind == "yaml":
            Path("mine.yaml").write_text(text)
        for line in text.splitlines() if kind == "sh" else ():
            assert main(shlex.split(line)[1:]) == 0, line
    printed = capfd.readouterr().out
    for words in ("does NOT cover a real orbit", "covers these forces", "identical"):
        assert words in printed
    assert "NOT assured" not in printed
    for folder, reached in (("first", True), ("hostile", False), ("nodes", True)):
        summary = json.loads(Path(folder, "summary.json").read_text())
        assert (summary["safe"], summary["assured"], summary["goal_reached"]) == (
            True,
            True,
            reached,
        )
    assert Path("nodes/escapes.csv").read_text() == Path("first/escapes.csv").read_text()
