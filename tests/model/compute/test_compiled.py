import subprocess
import sys
from importlib import import_module
from pathlib import Path

from numba.core.dispatcher import Dispatcher

import spatialvs_core

PACKAGE = Path(spatialvs_core.__file__).parent
HEAD = "from spatialvs_core.model.compute.compiled import compiled\n"


def test_a_change_in_a_called_function_reaches_its_cached_caller(tmp_path):
    (tmp_path / "caller.py").write_text(
        f"{HEAD}from callee import inner\n@compiled()\ndef outer():\n    return inner()\n"
    )

    def answer(value):
        (tmp_path / "callee.py").write_text(f"{HEAD}@compiled()\ndef inner():\n    return {value}\n")
        code = "from caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    assert [answer(1), answer(1), answer(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_compiled_code_is_made_one_way_and_stays_within_its_folder():
    sources = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    assert [path.name for path, text in sources.items() if "njit" in text] == ["compiled.py"]
    for path in (path for path, text in sources.items() if "\n@compiled(" in text):
        module = import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
        used = [value.py_func for value in vars(module).values() if isinstance(value, Dispatcher)]
        assert {Path(function.__code__.co_filename).parent for function in used} == {path.parent}
