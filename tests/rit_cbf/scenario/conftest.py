import shutil
from pathlib import Path

import pytest

from rit_cbf.scenario import ScenarioError, load_scenario


@pytest.fixture
def folder(tmp_path):
    """A copy of the sample files, to change at will."""
    shutil.copytree(Path(__file__).parent / "samples", tmp_path, dirs_exist_ok=True)
    return tmp_path


@pytest.fixture
def load(folder):
    """Loads the sample scenario with overrides."""
    return lambda overrides=None, **flags: load_scenario(
        folder / "low_orbit.yaml", overrides, **flags
    )


@pytest.fixture
def refused(load):
    """The message with which the sample scenario is refused, given these overrides."""

    def message(overrides=None, **flags):
        with pytest.raises(ScenarioError) as caught:
            load(overrides, **flags)
        assert "low_orbit.yaml: " in str(caught.value)
        return str(caught.value)

    return message


@pytest.fixture
def edit(folder):
    """Replaces text in a sample file."""

    def replace(name, old, new):
        text = (folder / name).read_text(encoding="utf-8")
        assert old in text
        (folder / name).write_text(text.replace(old, new), encoding="utf-8")

    return replace
