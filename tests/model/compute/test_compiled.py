import subprocess
import sys
from pathlib import Path

import pytest

import spatialvs_core

PACKAGE = Path(spatialvs_core.__file__).parent
HEAD = "from spatialvs_core.model.compute.compiled import compiled\n"


@pytest.mark.parametrize("callee", ["callee", "elsewhere.callee"])
def test_a_change_in_a_called_function_reaches_its_cached_caller(tmp_path, callee):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "caller.py").write_text(
        f"{HEAD}from {callee} import inner\n@compiled()\ndef outer():\n    return inner()\n"
    )

    def answer(value):
        source = f"{HEAD}@compiled()\ndef inner():\n    return {value}\n"
        (tmp_path / f"{callee.replace('.', '/')}.py").write_text(source)
        code = "from caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    assert [answer(1), answer(1), answer(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_compiled_code_is_made_one_way():
    sources = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    assert [path.name for path, text in sources.items() if "njit" in text] == ["compiled.py"]
