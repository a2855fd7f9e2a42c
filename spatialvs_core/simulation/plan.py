"""Simulation plan (+ Study) -> one table: the paper's Tables 2 to 8, or what a user's own study could detect."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ..analysis import Journal, Progress, region_problem
from ..model import Options, Problem, estimate_seconds
from ..model.compute.parallel import run_tasks
from ..model.inference.replicates.bootstrap import full_model
from ..model.options import COMPARISON_METHODS, Method
from ..study import InputError, Study
from ..study.data_settings import Frozen
from .designs import Design, GridDesign, StudyDesign, paper_figures, sampled_design
from .trials import Summary, Trial, mean_and_error, summarise

SAMPLED_TABLE, COMPARISON_TABLE = 8, 7
_TRIALS_PER_TASK = 10
_STRUCTURE = {
    "correlation",
    "power",
    "nugget",
    "family",
    "engine",
    "period_effects",
    "seasons",
    "lasting_field",
}


class Plan(Frozen):
    """What to simulate. With `covariate`, the power of a study; otherwise the paper's `tables`.

    Attributes
    ----------
    methods
        By default apl-refit, and for Table 7 the three comparison methods.
    ignore_spatial
        Also fit each spatial method with independent area effects, as the paper does.
    region
        The region of the study that Table 8 or the power study draws on; by default the first.
    rate_ratios
        True effects of `covariate` to try, per standard deviation. No effect is always tried too.
    model
        The effects, family and engine of a power study.
    """

    tables: tuple[Literal[2, 3, 4, 5, 6, 7, 8], ...] = Field(default=(2, 3, 4, 5, 6), min_length=1)
    cases: tuple[Literal[1, 2, 3, 4, 5], ...] = Field(default=(1, 2, 3, 4, 5), min_length=1)
    methods: tuple[Method, ...] = ()
    ignore_spatial: bool = False
    trials: int = Field(default=100, ge=2, le=10_000)
    seed: int = Field(default=1, ge=0, lt=2**63)
    region: str | None = None
    covariate: str | None = None
    rate_ratios: tuple[Annotated[float, Field(ge=0.1, le=10)], ...] = Field(
        default=(1.05, 1.1, 1.2, 1.3, 1.5), min_length=1, max_length=20
    )
    model: Options = Options()

    @model_validator(mode="after")
    def _must_select(self) -> Self:
        if "full" in self.methods:
            raise ValueError("Method full selects nothing, so there is nothing to score. Choose another.")
        return self

    @property
    def needs_study(self) -> bool:
        return self.covariate is not None or SAMPLED_TABLE in self.tables


@dataclass(frozen=True, eq=False)
class _Cell:
    """One row of the outcome."""

    labels: dict[str, Any]
    trial: Trial


def check(plan: Plan, study: Study | None, jobs: int = 1) -> float:
    """Refuse a plan that cannot run; otherwise, roughly how many seconds it takes."""
    seconds = 0.0
    for cell in _cells(plan, study, fit=False):
        design = cell.trial.design
        seconds += (
            estimate_seconds(design.areas, len(design.effects), cell.trial.options) * plan.trials / jobs
        )
    return seconds


def simulate(
    plan: Plan,
    study: Study | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    journal: Journal | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> pd.DataFrame:
    """Run every trial of the plan. A trial that fails is counted, as one that selected nothing."""
    cells, records = list(_cells(plan, study, fit=True)), []
    for number, cell in enumerate(cells):

        def report(done: int, number: int = number, stage: str = cell.trial.name) -> None:
            if on_progress:
                fraction = (number + done / plan.trials) / len(cells)
                on_progress(Progress(f"{stage}: trial {done:,} of {plan.trials:,}", fraction))

        summary = run_trials(cell.trial, plan.trials, jobs, scheduler, journal, report)
        counts = {"trials": plan.trials, "failed": int((~summary.converged).sum())}
        records.append(cell.labels | counts | _scores(plan, cell, summary))
    table = pd.DataFrame(records)
    return table if plan.covariate else _beside_the_paper(table)


def run_trials(
    trial: Trial,
    count: int,
    jobs: int = 1,
    scheduler: str | None = None,
    journal: Journal | None = None,
    report: Callable[[int], None] | None = None,
) -> Summary:
    """Trials 0 to `count` - 1, less those in the journal. `report` is told how many are done."""
    rows = dict(journal.finished(trial.name)) if journal else {}
    missing = [index for index in range(count) if index not in rows]
    chunk = 1 if trial.options.method == "pql" or trial.options.bootstrap else _TRIALS_PER_TASK
    with closing(run_tasks(trial, missing, jobs, scheduler, chunk)) as results:
        for index, row in results:
            rows[index] = row
            if journal:
                journal.record(trial.name, index, row)
            if report:
                report(len(rows))
    return summarise(trial.design, np.array([rows[index] for index in range(count)]))


def _cells(plan: Plan, study: Study | None, fit: bool) -> Iterator[_Cell]:
    if plan.covariate:
        yield from _power_cells(
            plan, _problem(plan, study, plan.model.model_copy(update={"curves": ()})), fit
        )
        return
    for table in sorted(set(plan.tables)):
        methods = plan.methods or (COMPARISON_METHODS if table == COMPARISON_TABLE else ("apl-refit",))
        for case in (0,) if table == SAMPLED_TABLE else sorted(set(plan.cases)):
            design: Design
            if table == SAMPLED_TABLE:
                design = sampled_design(_problem(plan, study, Options()))
            else:
                design = GridDesign.of_table(table, case)
            # Table 7 is Table 6's data under other methods.
            seed = (plan.seed, 6 if table == COMPARISON_TABLE else table, case)
            for method in dict.fromkeys(methods):
                correlations = ["exponential"] * (method not in COMPARISON_METHODS)
                for correlation in correlations + ["none"] * (plan.ignore_spatial or not correlations):
                    chosen = {"method": method, "correlation": correlation}
                    options = Options.model_validate({**chosen, "intercept": table == SAMPLED_TABLE})
                    stage = f"Table {table}{f', case {case}' if case else ''}, {method}"
                    stage += " without correlation" * (correlation == "none")
                    trial = Trial(stage, design, options, seed)
                    yield _Cell({"table": table, "case": case, **chosen}, trial)


def _power_cells(plan: Plan, problem: Problem, fit: bool) -> Iterator[_Cell]:
    """Only the one covariate has an effect; the spatial pattern is as strong as the study's own."""
    measured = list(problem.terms.index[problem.terms["kind"] != "category"])
    if plan.covariate not in measured:
        raise InputError(
            f"{plan.covariate} is not a numeric covariate of this study. Choose from: {', '.join(measured)}."
        )
    if problem.wide:
        raise InputError("The study has too many covariates to estimate its spatial pattern. Use fewer.")
    theta = full_model(problem)[1] if fit else np.empty(0)
    for method in dict.fromkeys(plan.methods or ("apl-refit",)):
        structure = plan.model.model_dump(include=_STRUCTURE)
        options = Options.model_validate({**structure, "method": method})
        for ratio in sorted({1.0, *plan.rate_ratios}):
            effects = np.log(ratio) * (problem.terms.index == plan.covariate)
            design = StudyDesign(problem, effects, theta)
            trial = Trial(f"Rate ratio {ratio}, {method}", design, options, (plan.seed,))
            labels = {"covariate": plan.covariate, "method": method, "rate_ratio": ratio}
            yield _Cell(labels, trial)


def _problem(plan: Plan, study: Study | None, options: Options) -> Problem:
    if study is None or not study.regions:
        raise InputError("This simulation draws on a real study's areas and covariates. Give it a study.")
    region = study.regions[0] if plan.region is None else plan.region
    if region not in study.regions:
        raise InputError(f"The study has no region {region}. Choose from: {', '.join(study.regions)}.")
    return region_problem(study, region, options)


def _scores(plan: Plan, cell: _Cell, summary: Summary) -> dict[str, float]:
    design = cell.trial.design
    if plan.covariate and isinstance(design, StudyDesign):
        own = design.problem.terms.index == plan.covariate
        detected, error = mean_and_error(summary.selected[:, own])
        others = summary.selected[:, ~own].any(axis=1).mean()
        return {"detected": detected, "detected_se": error, "other_selected": others}
    mistakes, error = mean_and_error(summary.false + summary.missed)
    coverage, coverage_error = mean_and_error(summary.area_coverage)
    return {
        "aver_size": summary.selected.sum(axis=1).mean(),
        "corr_coef": (~summary.true).sum() - summary.false.mean(),
        "mis_coef": summary.missed.mean(),
        "mistakes": mistakes,
        "mistakes_se": error,
        "area_coverage": coverage,
        "area_coverage_se": coverage_error,
    }


def _beside_the_paper(table: pd.DataFrame) -> pd.DataFrame:
    """The paper has no apl-refit, so that is set beside its APL."""
    keys = ["table", "case", "paper_method", "correlation"]
    paper = paper_figures().rename(columns=lambda name: name if name in keys else f"paper_{name}")
    table = table.assign(paper_method=table["method"].replace("apl-refit", "apl")).merge(paper, "left", keys)
    return table.assign(paper_method=table["paper_method"].where(table["paper_mistakes"].notna(), ""))
