import importlib.util
import sys

import numba
import pytest

SOURCE = """
from rit_cbf.model.compiler import NUMBER, compiled

@compiled(NUMBER)
def twice(x):
    return 2 * x
"""


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["cut", "unwritable"])
def test_a_damaged_cache_costs_one_compilation(tmp_path, monkeypatch, ending, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernel.py").write_text(SOURCE)

    def imported():
        spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "kernel", module)
        spec.loader.exec_module(module)
        assert module.twice(4.0) == 8.0
        return sum(module.twice.stats.cache_hits.values())

    imported()
    (file,) = tmp_path.rglob(f"*.{ending}")
    if damage == "cut":
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    else:
        file.unlink()
        file.mkdir()
    assert [imported(), imported()] == [0, damage == "cut"]
