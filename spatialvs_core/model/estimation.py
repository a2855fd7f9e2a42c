"""Select and estimate on the observed counts, and describe the outcome as a `Fit`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .compute.threads import fitting
from .effects import engine_name
from .errors import ModelError
from .inference.area_risk import log_mean_and_sd
from .inference.cautions import cautions
from .laplace.likelihood import NumericalError, Point
from .laplace.optimise import Optimum
from .methods import Search, Selection, select
from .methods.search import Expansion
from .problem import Problem
from .result import Fit

_PATH_COLUMNS = {
    "stage": int,
    "lambda1": float,
    "lambda2": float,
    "criterion": float,
    "size": int,
    "chosen": bool,
}


def estimate(problem: Problem) -> Fit:
    """The point estimates; `with_replicates` adds the intervals."""
    try:
        with fitting():
            search = Search(problem, problem.quick_model)
            selection = select(search)
            optimum = selection.finish(problem.model)
            fit = _describe(problem, search, selection, optimum)
    except (NumericalError, np.linalg.LinAlgError) as error:
        raise ModelError(
            f"The model could not be fitted. {error} Check the counts, populations and covariates for extreme "
            "values, or try the default method with the exponential correlation."
        ) from error
    fit.warnings.extend(cautions(fit, problem.model.effects.cautions(optimum.point.theta)))
    return fit


def smooth(problem: Problem, fit: Fit) -> Fit:
    """`fit` with its parameters unchanged and its per-area values worked out afresh for `problem`'s counts."""
    with fitting():
        return replace(fit, **_by_area(problem, Point(problem.model, *parameters_of(fit))))


def parameters_of(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """beta and log theta, as the likelihood takes them."""
    theta = [getattr(fit, name) for name in fit.theta_intervals.index]
    return fit.coefficients.to_numpy(float, copy=True), np.log(theta)


def _describe(problem: Problem, search: Search, selection: Selection, optimum: Optimum) -> Fit:
    point, names = optimum.point, problem.names
    support = (point.beta != 0) | ~problem.selectable
    errors = np.zeros(len(names))
    errors[support] = np.sqrt(Expansion(point).covariance(support).diagonal())
    parameters, theta = list(point.model.parameters), point.prior.values
    path, path_coefficients = _path(problem, selection)
    return Fit(
        options=problem.options,
        coefficients=pd.Series(point.beta, names),
        selected=[
            name for name, used in zip(names, support, strict=True) if used and name in problem.terms.index
        ],
        terms=problem.terms,
        standard_errors=pd.Series(errors, names),
        sigma2=theta["sigma2"],
        range=theta.get("range", np.nan),
        nugget=theta.get("nugget", np.nan),
        dispersion=theta.get("dispersion", np.nan),
        log_likelihood=point.log_likelihood,
        full_log_likelihood=point.log_likelihood + _shortfall(search, selection),
        **_by_area(problem, point),
        converged=bool(optimum.converged),
        engine=engine_name(len(problem.cases), problem.options),
        at_bound=point.model.effects.at_bound(point.theta),
        diameter=problem.geometry.diameter,
        tuning=tuple(value for stage in selection.stages for value in stage.tuning) or None,
        path=path,
        path_coefficients=path_coefficients,
        warnings=list(problem.warnings),
        intervals=pd.DataFrame(np.nan, names, ["lower", "upper"]),
        theta_intervals=pd.DataFrame(np.nan, parameters, ["lower", "upper"]),
        selection_frequency=pd.Series(np.nan, names),
        replicates=pd.DataFrame(columns=names, dtype=float),
        theta_replicates=pd.DataFrame(columns=parameters, dtype=float),
        failed_replicates=0,
    )


def _by_area(problem: Problem, point: Point) -> dict[str, Any]:
    log_mean, sd = log_mean_and_sd(problem, point)
    return {"fitted": np.exp(point.eta), "area_effect": point.effect, "log_mean": log_mean, "log_mean_sd": sd}


def _shortfall(search: Search, selection: Selection) -> float:
    """How far the fit's log-likelihood is below the full model's, both as the search saw them."""
    if search.problem.wide:
        return np.nan
    return max(search.pilot.log_likelihood - selection.optimum.log_likelihood, 0.0)


def _path(problem: Problem, selection: Selection) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows, betas, slopes = [], [], slice(int(problem.options.intercept), None)
    for number, stage in enumerate(selection.stages, 1):
        for index in np.flatnonzero(np.isfinite(stage.criteria)):
            beta = stage.coefficients[index, slopes]
            rows.append(
                (
                    number,
                    *stage.grid[index],
                    stage.criteria[index],
                    np.count_nonzero(beta),
                    index == stage.chosen,
                )
            )
            betas.append(beta)
    path = pd.DataFrame(rows, columns=list(_PATH_COLUMNS)).astype(_PATH_COLUMNS)
    return path, pd.DataFrame(betas, columns=problem.terms.index, dtype=float)
