"""Select and estimate on the observed counts, and describe the outcome as a `Fit`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .compute.threads import fitting
from .errors import ModelError
from .inference.areas.joint_errors import total_errors
from .inference.areas.log_means import log_mean_and_sd, over_theta
from .inference.cautions import cautions
from .inference.checks import examine, leave_one_out
from .inference.findings.confounders import with_confounders
from .inference.findings.effect_tables import effect_tables
from .inference.findings.firmness import firmness
from .inference.findings.plain_fit import plain_fit
from .inference.over_time.levels import levels
from .inference.replicates.stand_ins import rivals
from .laplace.expansion import Expansion
from .laplace.likelihood import NumericalError, Point
from .laplace.optimise import SEARCH, Optimum
from .methods import Search, Selection, select
from .problem import Problem
from .result import FIRMNESS_COLUMNS, NAMED_PARAMETERS, Fit, parameters_of

_PATH_COLUMNS = {
    "stage": int,
    "lambda1": float,
    "lambda2": float,
    "criterion": float,
    "size": int,
    "chosen": bool,
}


def estimate(problem: Problem, *, alone: bool = True, tested: bool = True, joint: bool = False) -> Fit:
    """The estimates and their intervals; `with_replicates` adds how sure the selection is.

    Without `alone`, the table of effects leaves out each covariate on its own, which may take a fit each.
    Without `tested`, the selected covariates get no tests of firmness. With `joint`, the fit has its `total_errors`.
    """
    try:
        with fitting():
            problem = with_confounders(problem)
            search = Search(problem, problem.quick_model)
            selection = select(search)
            return _describe(search, selection, selection.finish(problem.model), alone, tested, joint)
    except (NumericalError, np.linalg.LinAlgError) as error:
        raise ModelError(
            f"The model could not be fitted. {error} Check the counts, populations and covariates for extreme "
            "values, or try the default method with the exponential correlation."
        ) from error


def smooth(problem: Problem, fit: Fit) -> Fit:
    """`fit` with beta and theta unchanged, and what it says of rows, groups and periods made afresh for `problem`."""
    with fitting():
        point = Point(problem.model, *parameters_of(fit))
        here = _expansion(problem, point)
        return replace(
            fit,
            **_by_row(problem, point, here, joint=True),
            residuals=leave_one_out(problem, here.point).residuals,
        )


def _expansion(problem: Problem, point: Point, near: Point | None = None) -> Expansion:
    """The expansion about `point` under the quick model, which serves all that is not reported to full precision."""
    if point.model is problem.quick_model:
        return Expansion(point)
    return Expansion(Point(problem.quick_model, point.beta, point.theta, near or point, SEARCH.mode))


def _describe(
    search: Search, selection: Selection, optimum: Optimum, alone: bool, tested: bool, joint: bool
) -> Fit:
    problem, point = search.problem, optimum.point
    names, effects, kind = problem.names, point.model.effects, problem.options.bootstrap_kind
    support = problem.support(point.beta)
    errors = np.zeros(len(names))
    errors[support] = np.sqrt(point.covariance(support).diagonal())
    here, values = _expansion(problem, point, selection.optimum.point), point.prior.values
    has_findings = tested and support.sum() > problem.options.intercept
    plain = plain_fit(problem, support, here.point) if has_findings or problem.options.exposure else None
    tables, examined = effect_tables(search, point, here, plain, alone), examine(problem, here.point)
    path, path_coefficients = _path(problem, selection)
    labels = [parameter.label for parameter in effects.parameters]
    named: dict[str, Any] = {name: values.get(name, np.nan) for name in NAMED_PARAMETERS}
    fit = Fit(
        options=problem.options,
        coefficients=pd.Series(point.beta, names),
        selected=[
            name for name, used in zip(names, support, strict=True) if used and name in problem.terms.index
        ],
        terms=problem.terms,
        standard_errors=pd.Series(errors, names),
        **named,
        parameters=pd.DataFrame({"estimate": values, "label": labels, "theta": point.theta}, list(values)),
        log_likelihood=point.log_likelihood,
        full_log_likelihood=point.log_likelihood + _shortfall(search, selection),
        information_criterion=2 * (int(support.sum()) + len(values) - point.log_likelihood),
        **_by_row(problem, point, here, joint),
        converged=bool(optimum.converged),
        engine=problem.engine,
        periods_a_year=problem.layout.seasons.length if problem.layout.seasons else None,
        at_bound=effects.at_bound(point.theta),
        diameter=problem.geometry.diameter,
        tuning=tuple(value for stage in selection.stages for value in stage.tuning) or None,
        path=path,
        path_coefficients=path_coefficients,
        notices=list(problem.notices),
        interval_kind="adjusted" if kind == "default" else kind,
        intervals=tables.intervals if kind == "default" else tables.intervals * np.nan,
        effects=tables.effects,
        firmness=firmness(plain) if plain and has_findings else pd.DataFrame(columns=FIRMNESS_COLUMNS),
        curves=tables.curves,
        rivals=rivals(problem, here),
        theta_intervals=pd.DataFrame(np.nan, list(values), ["lower", "upper"]),
        selection_frequency=pd.Series(np.nan, names),
        replicates=pd.DataFrame(columns=names, dtype=float),
        theta_replicates=pd.DataFrame(columns=list(values), dtype=float),
        failed_replicates=0,
        checks=examined.checks,
        advice=examined.advice,
        residuals=examined.residuals,
    )
    fit.notices.extend([*cautions(fit, effects.cautions(point.theta)), *examined.notices])
    return fit


def _by_row(problem: Problem, point: Point, here: Expansion, joint: bool) -> dict[str, Any]:
    """The fields of `Fit` that describe rows, groups and periods."""
    nodes = over_theta(problem, point, here)
    log_mean, sd = log_mean_and_sd(problem, point, here, nodes)
    slopes = slice(int(problem.options.intercept), None)
    # Modes add up to the total of known counts. With censored ones eta is a mean, whose exponential falls short.
    to_mean = 0 if problem.cases_upper is None else np.minimum(here.point.inverse_terms[0], 1) / 2
    return {
        "fitted": np.exp(point.eta + to_mean),
        "area_effect": point.effect,
        "covariate_effect": problem.design[:, slopes] @ point.beta[slopes],
        "log_mean": log_mean,
        "log_mean_sd": sd,
        **levels(problem, here, nodes, log_mean, sd),
        **({"total_errors": total_errors(problem, nodes, log_mean, sd)} if joint else {}),
    }


def _shortfall(search: Search, selection: Selection) -> float:
    """How far the fit's log-likelihood is below the full model's, both as the search saw them."""
    if search.problem.wide:
        return np.nan
    return max(search.full_fit.log_likelihood - selection.optimum.log_likelihood, 0.0)


def _path(problem: Problem, selection: Selection) -> tuple[pd.DataFrame, pd.DataFrame]:
    slopes = slice(int(problem.options.intercept), None)
    rows, betas = [np.empty((0, len(_PATH_COLUMNS)))], [np.empty((0, len(problem.terms)))]
    for number, stage in enumerate(selection.stages, 1):
        solved = np.flatnonzero(np.isfinite(stage.criteria))
        betas.append(stage.coefficients[solved, slopes])
        sizes, chosen = np.count_nonzero(betas[-1], axis=1), solved == stage.chosen
        rows.append(
            np.column_stack(
                [np.full(len(solved), number), stage.grid[solved], stage.criteria[solved], sizes, chosen]
            )
        )
    columns = zip(_PATH_COLUMNS.items(), np.concatenate(rows).T, strict=True)
    path = pd.DataFrame({name: values.astype(kind) for (name, kind), values in columns})
    return path, pd.DataFrame(np.concatenate(betas), columns=problem.terms.index)
