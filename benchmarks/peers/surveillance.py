"""Forecasts by hhh4, and tests by Farrington's method, from R's package surveillance."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path
from scipy.stats import nbinom

from spatialvs_core.study import Study
from spatialvs_core.study.join.places.neighbours import adjacency

MISSING = (
    "R's package surveillance is not installed (Debian: r-cran-surveillance), so its figures are left out."
)
_WEATHER = ("tmin_lag1", "pdsi_lag1")


@cache
def is_installed() -> bool:
    probe = ["Rscript", "-e", "library(surveillance)"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0


def hhh4(study: Study, model: str, tested: int, every: int = 1) -> pd.DataFrame:
    """The `mean` and `size` of a negative binomial forecast of each of the last `cases`, and the `seconds`."""
    rows = study.periods.join(study.period_covariates)

    def grid(column: str) -> np.ndarray:
        return rows.pivot(index="time", columns="area", values=column).to_numpy(float)

    inputs = {"cases": grid("cases"), "people": grid("population")}
    inputs["steps"] = shortest_path(adjacency(study.analysed), unweighted=True)
    for name in rows.columns.intersection(_WEATHER):
        inputs[f"covariate_{name}"] = (grid(name) - rows[name].mean()) / rows[name].std()
    answer = _run("hhh4.R", inputs, model, study.time.periods_a_year, tested, every)
    return answer.assign(cases=inputs["cases"][-tested:].ravel())


def farrington(cases: np.ndarray, periods_a_year: int, tested: int) -> np.ndarray:
    """The chance of so many cases in each of the last periods and each area, shape (tested, areas)."""
    answer = _run("farrington.R", {"cases": cases}, periods_a_year, tested)
    mean, dispersion = (answer[name].to_numpy().reshape(-1, tested).T for name in ("mean", "dispersion"))
    dispersion = np.maximum(dispersion, 1 + 1e-6)
    return np.nan_to_num(nbinom.sf(cases[-tested:] - 1, mean / (dispersion - 1), 1 / dispersion), nan=1.0)


def _run(script: str, inputs: dict[str, np.ndarray], *arguments: object) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        for name, values in inputs.items():
            np.savetxt(Path(folder, f"{name}.csv"), values, delimiter=",")
        words = ["Rscript", Path(__file__).with_name(script), folder, *arguments]
        subprocess.run(list(map(str, words)), check=True, capture_output=True)
        return pd.read_csv(Path(folder, "answer.csv"))
