"""Runs trials, and writes their outcome as Markdown with Monte Carlo errors."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatialvs_core.model import ModelError
from spatialvs_core.model.compute.parallel import run_tasks
from spatialvs_core.model.compute.threads import fitting
from spatialvs_core.simulation.trials import mean_and_error

from .maps import Map, real_maps

SEED = 2018
_TRIALS_PER_TASK = 20
Scores = dict[str, float]


@dataclass(frozen=True)
class Runner:
    """Every number of trials is multiplied by `scale`. `data` is the folder of real studies."""

    data: Path
    scale: float = 1.0
    jobs: int = 1
    seed: int = SEED

    @property
    def maps(self) -> dict[str, Map]:
        return real_maps(self.data)

    def count(self, trials: int) -> int:
        return max(2, round(trials * self.scale))

    def run(self, trial: Callable[..., Scores], trials: int, *arguments: Any) -> pd.DataFrame:
        """A row of scores for each `trial(rng, number, *arguments)`. One that fails has `failed` and no other."""
        names = [
            trial.__name__,
            *(getattr(each, "name", each) for each in arguments if not isinstance(each, tuple)),
        ]
        task = partial(_one, trial, (self.seed, zlib.crc32(repr(names).encode())), arguments)
        rows = dict(run_tasks(task, range(self.count(trials)), self.jobs, None, _TRIALS_PER_TASK))
        return pd.DataFrame([rows[number] for number in sorted(rows)]).astype(float)


def _one(trial: Callable[..., Scores], seed: tuple[int, int], arguments: tuple, number: int) -> Scores:
    try:
        with fitting():
            return {"failed": False} | trial(np.random.default_rng([*seed, number]), number, *arguments)
    except ModelError:
        return {"failed": True}


def percent(values: np.ndarray | pd.Series) -> str:
    """The mean and its Monte Carlo standard error, over the trials that have a value."""
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    return "{:.1%} ± {:.1%}".format(*mean_and_error(values)) if len(values) > 1 else "–"


def shares(tables: dict[str, pd.DataFrame], heading: str, columns: dict[str, str]) -> pd.DataFrame:
    """A row for each table of scores, with its `columns` under their headings."""
    return pd.DataFrame(
        {heading: name, "trials": len(table)}
        | {title: percent(table[column]) if column in table else "–" for column, title in columns.items()}
        | {"failed": int(table["failed"].sum())}
        for name, table in tables.items()
    )


def section(title: str, table: pd.DataFrame) -> str:
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join([f"## {title}", "", *(f"| {' | '.join(cells)} |" for cells in lines), ""])
