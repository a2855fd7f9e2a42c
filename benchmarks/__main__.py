"""Time SpatialVS beside its peers, each workload in a new process on one thread. Run it on an idle machine."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from .data import add_data_argument
from .peers import surveillance
from .workloads import workloads

# What each workload's time is divided by.
UNIT = "GPBoost, region 1"
BASES = {
    "default, region 1": UNIT,
    "apl, region 1": UNIT,
    "pql, region 1": UNIT,
    "both regions, 1,000 replicates, two cores": UNIT,
    "the whole command, Virginia": UNIT,
    "the whole command, US counties over 20 years": UNIT,
    "the whole command, Berlin with a backtest of 52 weeks": "hhh4, Berlin's last 52 weeks",
    "default, 10 years of weeks": "default, 5 years of weeks",
    "default, Glasgow": "GPBoost, Glasgow",
    "default, 75,000 areas": "default, 7,500 areas",
    "default, New York": "GPBoost, New York",
    "full, region 0": "glmmTMB, region 0",
}
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
SAMPLE_SECONDS = 0.05


def measure(name: str, folder: Path, cache: str) -> dict[str, Any]:
    """Seconds, the outcome, and the peak resident memory of the process with its children."""
    command = [sys.executable, "-m", "benchmarks", "--data", str(folder), "--inside", name]
    process = psutil.Popen(
        command, env=os.environ | ONE_THREAD | {"NUMBA_CACHE_DIR": cache}, stdout=subprocess.PIPE
    )
    peak, family, sampled = 0, [process], 0
    while process.poll() is None:
        with suppress(psutil.Error):
            if sampled % 20 == 0:  # Listing children is slow enough to disturb the timing.
                family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        sampled += 1
        time.sleep(SAMPLE_SECONDS)
    if process.returncode:
        sys.exit(f"{name} failed.")
    return json.loads(process.stdout.read().splitlines()[-1]) | {"peak": peak}


def measure_all(names: list[str], folder: Path, cache: str) -> dict[str, dict[str, Any]]:
    """One run of each workload. Each is reported as it ends, to show progress."""
    run = {}
    for name in names:
        run[name] = measure(name, folder, cache)
        print(f"{name}: {run[name]['seconds']:.3g} s", file=sys.stderr, flush=True)
    return run


def table_row(name: str, runs: list[dict[str, dict[str, Any]]]) -> str:
    """A workload's medians. Each ratio is to the unit of its own run, and the range of several is given too."""
    ratio = ""
    if (base := BASES.get(name, "")) in runs[0]:
        ratios = [run[name]["seconds"] / run[base]["seconds"] for run in runs]
        spread = f" ({min(ratios):.3g} to {max(ratios):.3g})" if len(runs) > 1 else ""
        ratio = f"{median(ratios):.3g}{spread} × {base}"
    seconds, peak = (median(run[name][key] for run in runs) for key in ("seconds", "peak"))
    return f"| {name} | {seconds:.3g} | {ratio} | {peak / 1e6:,.0f} | {runs[0][name]['outcome']} |"


def has_glmmtmb() -> bool:
    probe = ["Rscript", "-e", "library(glmmTMB)"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_argument(parser)
    parser.add_argument(
        "--only", nargs="+", default=[""], help="run the workloads whose names hold these words"
    )
    parser.add_argument("--runs", type=int, default=1, help="give the medians of this many runs")
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    available = workloads(arguments.data)
    if arguments.inside:
        call, start = available[arguments.inside](), time.perf_counter()
        outcome = call()
        print(json.dumps({"seconds": time.perf_counter() - start, "outcome": outcome}))
        return
    if not arguments.data.is_dir():
        sys.exit(
            f"{arguments.data} is missing. docs/performance.md lists the files to put there, or give --data."
        )

    names = [name for name in available if any(word in name for word in arguments.only)]
    if not has_glmmtmb():
        print("R with glmmTMB is not installed, so that comparison is left out.")
        names = [name for name in names if "glmmTMB" not in name]
    if not surveillance.is_installed():
        print(surveillance.MISSING)
        names = [name for name in names if "hhh4" not in name]
    with tempfile.TemporaryDirectory() as cache:
        runs = [measure_all(names, arguments.data, cache)]
        # Only the first run finds the cache empty.
        again = [name for name in names if name != "compile"]
        runs += [runs[0] | measure_all(again, arguments.data, cache) for _ in range(arguments.runs - 1)]
    print("| work | seconds | ratio | peak memory, MB | outcome |\n|---|---|---|---|---|")
    for name in names:
        print(table_row(name, runs))


if __name__ == "__main__":
    main()
