from rit_cbf.scenario import load_scenario, parse_scenario
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate


def test_the_starter_has_a_comment_on_each_key_and_flies(tmp_path):
    assert main(["init", str(tmp_path / "new" / "approach")]) == 0
    path = tmp_path / "new" / "approach.yaml"
    assert all("#" in line for line in path.read_text().splitlines() if line)
    scenario = load_scenario(path)
    assert scenario.name == "approach"
    summary = simulate(scenario)
    assert summary["safe"]
    assert summary["guaranteed"]


def test_a_file_is_replaced_only_when_forced(tmp_path, capsys):
    path = tmp_path / "mine.yaml"
    path.write_text("precious")
    assert main(["init", str(path)]) == 2
    assert "--force" in capsys.readouterr().err
    assert main(["init", str(path), "--force", "--from", "nothing"]) == 2
    assert path.read_text() == "precious"
    assert main(["init", str(path), "--force"]) == 0
    assert load_scenario(path).name == "mine"


def test_it_can_print_a_bundled_scenario(capsys):
    assert main(["init", "-", "--from", "stationkeeping"]) == 0
    printed = parse_scenario(capsys.readouterr().out, {"name": "stationkeeping"})
    assert printed.document == load_scenario("stationkeeping").document
