"""Forecasts of real series, one period ahead, beside simple rules and hhh4."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import nbinom

from spatialvs_core.forecasts.backtest import MODEL
from spatialvs_core.forecasts.running import look_ahead
from spatialvs_core.model.compute.parallel import run_tasks
from spatialvs_core.model.forecast.baselines import LAST_VALUE, USUAL

from ..peers import surveillance
from ..series import SERIES
from .runner import Runner, section

_RULES = {MODEL: "SpatialVS", LAST_VALUE: "Last value", USUAL: "Usual count"}


def forecasts(runner: Runner) -> Iterator[str]:
    peers = [(name, model) for name, series in SERIES.items() for model in series.hhh4]
    if not surveillance.is_installed():
        print(surveillance.MISSING)
        peers = []
    by_peer = dict(run_tasks(partial(_hhh4, runner.data, peers), range(len(peers)), runner.jobs, None, 1))
    rows = []
    for name, series in SERIES.items():
        study, settings = series.load(runner.data)
        outlook = look_ahead(study, settings)
        found = {_RULES[rule]: outlook.backtest.query("rule == @rule") for rule in _RULES}
        found |= {f"hhh4, {model}": by_peer[at] for at, (of, model) in enumerate(peers) if of == name}
        totals = outlook.past_totals
        for model, scores in found.items():
            ours = model == _RULES[MODEL]
            rows.append(
                {
                    "series": f"{series.title}, last {series.tested} {study.time.unit}s" if ours else "",
                    "model": model,
                    "log score": f"{scores['log_score'].mean():.3f}",
                    "RPS": f"{scores['rps'].mean():.3f}",
                    "95% limits held": f"{_held(scores).mean():.1%}",
                    "and the total": f"{_held(totals).sum()} of {len(totals)}" if ours else "",
                }
            )
    yield section("Forecasts of real series", pd.DataFrame(rows))


def _held(scores: pd.DataFrame) -> pd.Series:
    return scores["cases"].between(scores["lower"], scores["upper"])


def _hhh4(folder: Path, peers: list[tuple[str, str]], number: int) -> pd.DataFrame:
    """One model's forecasts, with the columns of a backtest."""
    name, model = peers[number]
    series = SERIES[name]
    found = surveillance.hhh4(series.load(folder)[0], model, series.tested, series.every)
    size, cases = found["size"].to_numpy(), found["cases"].to_numpy()
    chance = size / (size + found["mean"].to_numpy())
    ranked = []
    for count, own in zip(cases, zip(size, chance, strict=True), strict=True):
        counts = np.arange(max(count, nbinom.ppf(1 - 1e-7, *own)) + 1)
        ranked.append(((nbinom.cdf(counts, *own) - (count <= counts)) ** 2).sum())
    lower, upper = (nbinom.ppf(level, size, chance) for level in (0.025, 0.975))
    return found.assign(log_score=-nbinom.logpmf(cases, size, chance), rps=ranked, lower=lower, upper=upper)
