import json

import jsonschema
import pytest
import yaml

from rit_cbf.scenario import bundled_names, load_scenario, scenario_path
from rit_cbf_tools.cli import main


@pytest.fixture
def editor(capsys):
    assert main(["schema"]) == 0
    schema = json.loads(capsys.readouterr().out)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("name", bundled_names())
def test_an_editor_accepts_a_bundled_scenario_as_written_and_as_resolved(editor, name):
    for text in scenario_path(name).read_text(encoding="utf-8"), load_scenario(name).to_yaml():
        # YAML 1.2, which editors follow, reads a date as text.
        editor.validate(json.loads(json.dumps(yaml.safe_load(text), default=str)))


@pytest.mark.parametrize(
    ("section", "keys"),
    [
        ("timers", {"dwel_time": 3}),
        ("actuator", {"relative_error": 2}),
        ("actuator", {"limit": "fast"}),
        ("guidance", {"law": "planer"}),
        ("guidance", {"goal": [1, 2]}),
    ],
)
def test_an_editor_marks_a_bad_key(editor, section, keys):
    written = yaml.safe_load(scenario_path("rendezvous").read_text(encoding="utf-8"))
    written[section] |= keys
    assert not editor.is_valid(written)
