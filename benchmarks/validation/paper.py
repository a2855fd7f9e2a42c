"""The designs of Xie et al.: the default's mistakes and coverage, and the other methods beside it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatialvs_core.model import Options
from spatialvs_core.model.options import COMPARISON_METHODS
from spatialvs_core.simulation import Plan, run_trials, simulate
from spatialvs_core.simulation.designs import GRID_TABLES, GridDesign
from spatialvs_core.simulation.trials import Summary, Trial
from spatialvs_core.study import Study

from ..data import virginia_study
from .runner import Runner, percent, section

TRIALS, COVERAGE_TRIALS, REPLICATE_TRIALS, REPLICATES = 100, 300, 20, 50
OTHER_TRIALS = {"apl": 6, "pql": 2, "pvalue": 6, "backward": 6, "lasso": 6}
SAMPLED_TRIALS = 15


def cells(runner: Runner, trials: int, study: Study | None = None, **choices: object) -> pd.DataFrame:
    plan = Plan.model_validate({"trials": runner.count(trials), "seed": runner.seed, **choices})
    return simulate(plan, study, jobs=runner.jobs)


def coverage(runner: Runner, table: int, trials: int, replicates: int = 0) -> Summary:
    options, design = Options(intercept=False, bootstrap=replicates), GridDesign.of_table(table, 2)
    trial = Trial(f"Coverage {table}", design, options, (runner.seed, table, 2))
    return run_trials(trial, runner.count(trials), runner.jobs)


def default(runner: Runner) -> Iterator[str]:
    table = cells(runner, TRIALS)
    yield section("The default by cell", _by_cell(table))
    yield section("The default over the 25 cells", _by_method(table))

    rows = []
    for number in (3, 5):
        for trials, replicates in ((COVERAGE_TRIALS, 0), (REPLICATE_TRIALS, REPLICATES)):
            summary = coverage(runner, number, trials, replicates)
            each = summary.covered[:, summary.true]
            worst = int(each.mean(axis=0).argmin())
            rows.append(
                {
                    "design": f"Table {number}, case 2",
                    "replicates": replicates,
                    "trials": len(each),
                    "true effects covered": percent(each.mean(axis=1)),
                    "the worst one": f"{percent(each[:, worst])} ({GRID_TABLES[number][0][worst]:g})",
                    "zero effects covered": percent(summary.covered[:, ~summary.true].mean(axis=1)),
                    "failed": (~summary.converged).sum(),
                }
            )
    yield section("Coverage on the paper's designs", pd.DataFrame(rows))


def other_methods(runner: Runner) -> Iterator[str]:
    tables = [
        cells(runner, trials, methods=[name], ignore_spatial=True) for name, trials in OTHER_TRIALS.items()
    ]
    yield section("The other methods on Tables 2 to 6", _by_method(pd.concat(tables)))
    study, methods = virginia_study(runner.data), ["apl-refit", *OTHER_TRIALS]
    yield section(
        "Table 8", _by_cell(cells(runner, SAMPLED_TRIALS, study, tables=[8], methods=methods, region="0"))
    )
    compared = cells(runner, SAMPLED_TRIALS, tables=[7], methods=COMPARISON_METHODS)
    yield section("Table 7", _by_method(compared))


def _by_cell(table: pd.DataFrame) -> pd.DataFrame:
    shown = table[["table", "case", "method", "trials", "failed"]].copy()
    for name in ("aver_size", "corr_coef", "mis_coef"):
        shown[name] = [
            f"{ours:.2f} ({paper:.2f})" for ours, paper in table[[name, f"paper_{name}"]].to_numpy()
        ]
    shown["mistakes"] = [
        f"{mean:.2f} ± {error:.2f}" for mean, error in table[["mistakes", "mistakes_se"]].to_numpy()
    ]
    shown["per-area"] = [
        f"{mean:.1%} ± {error:.1%}" for mean, error in table[["area_coverage", "area_coverage_se"]].to_numpy()
    ]
    return shown


def _by_method(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (method, correlation), cells in table.groupby(["method", "correlation"], sort=False):
        row = {"method": method, "correlation": correlation, "trials a cell": cells["trials"].iloc[0]}
        for name, part in [*cells.groupby("table"), ("all", cells)]:
            paper = "" if part["paper_mistakes"].isna().any() else f" ({part['paper_mistakes'].sum():.2f})"
            row[str(name)] = (
                f"{part['mistakes'].sum():.2f} ± {np.linalg.norm(part['mistakes_se']):.2f}{paper}"
            )
        error = np.linalg.norm(cells["area_coverage_se"]) / len(cells)
        row["per-area"] = f"{cells['area_coverage'].mean():.1%} ± {error:.1%}"
        rows.append(row | {"failed": cells["failed"].sum()})
    return pd.DataFrame(rows)
