"""Input past a limit is refused, in every format, before it has used much of the machine."""

import json
import re
import subprocess
import sys

import pytest

from tests.support.oversized import LAYERS, TABLES

PROCESSOR_SECONDS, MOST_BYTES = 10, 2**30
QUICK = ("empty elements.kmz", "one long list.zip", "texts.xlsx")

# The caps are the system's, and hold for the reader's process too. The one on addresses only protects this machine.
READ = f"""
import json, resource, sys
from pathlib import Path
from spatialvs_core.study import InputError, TableSettings
from spatialvs_core.study.read import isolation, layers, readers

before = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
resource.setrlimit(resource.RLIMIT_CPU, (int(before) + {PROCESSOR_SECONDS},) * 2)
resource.setrlimit(resource.RLIMIT_AS, ({8 * MOST_BYTES},) * 2)
path, message = Path(sys.argv[1]), "It was read."
try:
    if sys.argv[2] == "layer":
        layers.read_layer(path.name, {{path.name: path}}, None, None)
    else:
        readers.read_table(TableSettings(file=path.name), {{path.name: path}})
except InputError as error:
    message = str(error)
isolation.keep_one_ready()
own, reader = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
own_peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
print(json.dumps([message, sum(own[:2] + reader[:2]) - before, 1024 * (own_peak + reader.ru_maxrss)]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps on a process")
@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in TABLES | LAYERS],
)
def test_a_file_past_a_limit_is_refused_under_a_cap(tmp_path, name):
    (TABLES | LAYERS)[name](tmp_path / name)
    command = [sys.executable, "-c", READ, tmp_path / name, "layer" if name in LAYERS else "table"]
    message, seconds, peak = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    print(f"{name}: {seconds:.1f} s, {peak / 2**20:.0f} MB. {message}")
    assert re.search("limit|more than|millions of", message)
    assert peak < MOST_BYTES
