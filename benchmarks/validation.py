"""The evidence in docs/validation.md: `make validate` prints its tables."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from spatialvs_core.analysis import Journal, region_problem
from spatialvs_core.model import Options
from spatialvs_core.model.inference.bootstrap import full_model
from spatialvs_core.model.options import COMPARISON_METHODS
from spatialvs_core.service.store.journal import FileJournal
from spatialvs_core.simulation import Plan, run_trials, simulate
from spatialvs_core.simulation.designs import GRID_TABLES, GridDesign, StudyDesign
from spatialvs_core.simulation.trials import Summary, Trial, mean_and_error
from spatialvs_core.study import Study

from .data import add_data_argument, virginia_study

SEED = 2018
TRIALS, COVERAGE_TRIALS, REPLICATES, NULL_TRIALS = 300, 200, 100, 300
OTHER_TRIALS = {"apl": 20, "pql": 8, "pvalue": 20, "backward": 20, "lasso": 20}
SAMPLED_TRIALS = 40


@dataclass(frozen=True)
class Runner:
    """Runs trials, with every count multiplied by `scale`."""

    scale: float = 1.0
    jobs: int = 1
    journal: Journal | None = None

    def count(self, trials: int) -> int:
        return max(2, round(trials * self.scale))

    def table(self, trials: int, study: Study | None = None, **choices: object) -> pd.DataFrame:
        plan = Plan.model_validate({"trials": self.count(trials), "seed": SEED, **choices})
        return simulate(plan, study, jobs=self.jobs, journal=self.journal)

    def trials(self, trial: Trial, trials: int) -> Summary:
        return run_trials(trial, self.count(trials), self.jobs, journal=self.journal)


def coverage(runner: Runner, table: int, replicates: int = REPLICATES) -> Summary:
    options = Options(intercept=False, bootstrap=replicates)
    design = GridDesign.of_table(table, 2)
    return runner.trials(Trial(f"Coverage {table}", design, options, (SEED, table, 2)), COVERAGE_TRIALS)


def no_effect(runner: Runner, study: Study) -> Summary:
    problem = region_problem(study, "1", Options())
    design = StudyDesign(problem, np.zeros(len(problem.terms)), full_model(problem)[1])
    return runner.trials(Trial("No effect", design, Options(), (SEED,)), NULL_TRIALS)


def report(runner: Runner, study: Study) -> Iterator[str]:
    """Markdown, a section at a time. ± is one Monte Carlo standard error."""
    default = runner.table(TRIALS)
    yield _section("The default by cell", _by_cell(default))

    null = no_effect(runner, study)
    rows = [
        ("Selects anything", _percent(null.false > 0)),
        ("Per-area coverage", _percent(null.area_coverage)),
        ("Failed", f"{(~null.converged).sum()} of {len(null.converged)}"),
    ]
    yield _section("No true effect, Virginia subregion 1", pd.DataFrame(rows, columns=["measure", "result"]))

    for table in (3, 5):
        summary, effects = coverage(runner, table), GRID_TABLES[table][0]
        rows = [(f"{effect:g}", _percent(summary.covered[:, at])) for at, effect in enumerate(effects)]
        rows += [
            ("All true effects", _percent(summary.covered[:, summary.true].mean(axis=1))),
            ("All zero effects", _percent(summary.covered[:, ~summary.true].mean(axis=1))),
            ("Per-area", _percent(summary.area_coverage)),
            ("Failed", f"{(~summary.converged).sum()} of {len(summary.converged)}"),
        ]
        yield _section(f"Coverage, Table {table} case 2", pd.DataFrame(rows, columns=["effect", "coverage"]))

    tables = [default]
    for method, trials in OTHER_TRIALS.items():
        tables.append(runner.table(trials, methods=[method], ignore_spatial=True))
    yield _section("Every method on Tables 2 to 6", _by_method(pd.concat(tables)))

    methods = ["apl-refit", *OTHER_TRIALS]
    sampled = runner.table(SAMPLED_TRIALS, study, tables=[8], methods=methods, region="0")
    yield _section("Table 8", _by_cell(sampled))
    compared = runner.table(OTHER_TRIALS["lasso"], tables=[7], methods=COMPARISON_METHODS)
    yield _section("Table 7", _by_cell(compared))


def _percent(values: np.ndarray) -> str:
    return "{:.1%} ± {:.1%}".format(*mean_and_error(values))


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


def _section(title: str, table: pd.DataFrame) -> str:
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join([f"## {title}", "", *(f"| {' | '.join(cells)} |" for cells in lines), ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_argument(parser)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every number of trials")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--journal", type=Path, help="keeps finished trials, so that a stopped run can go on")
    arguments = parser.parse_args()
    runner = Runner(arguments.scale, arguments.jobs, arguments.journal and FileJournal(arguments.journal))
    for section in report(runner, virginia_study(arguments.data)):
        print(section, flush=True)


if __name__ == "__main__":
    main()
