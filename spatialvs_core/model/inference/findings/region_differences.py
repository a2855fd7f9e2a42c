"""Whether a covariate's effect differs between regions that were fitted apart.

An effect that is the same everywhere is often selected in one region only, so the selections cannot be compared.
Instead every region is given the covariates that any of them selected, and the slopes are contrasted.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...compute.threads import fitting
from ...laplace.likelihood import Point
from ...laplace.optimise import SEARCH
from ...problem import Problem
from ...result import LIMITS, PER_REGIONAL_DEVIATION, Fit, parameters_of
from .plain_fit import Estimates, PlainFit, plain_fit

COLUMNS = ["term", "covariate", "per", "region", "other_region", *LIMITS, "p_value"]
# A covariate was standardised in a region if its mean is this close to 0 there, and its standard deviation to 1.
_STANDARDISED = 0.02


class _Slope(NamedTuple):
    """One effect to compare: in each region that has it, these `weights` times the covariate's coefficients."""

    term: str
    per: str
    weights: dict[str, np.ndarray]


def differences(problems: Mapping[str, Problem], fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each term and each pair of regions: the first's log rate ratio less the other's, `per` something.

    `differs` allows, by Holm's method, for every contrast that could have been made: a covariate is often selected
    because its estimate in one region is high by chance. Exposures, which the user chose, are a family of their own.
    """
    options = next(iter(fits.values())).options
    chosen = (name for fit in fits.values() for name in fit.terms.loc[fit.selected, "covariate"])
    covariates, rows = list(dict.fromkeys(chosen)), []
    with fitting():
        plain = {region: _plain(problems[region], fits[region]) for region in fits} if covariates else {}
        for covariate in covariates:
            estimates = {region: _among(fit, covariate, covariates) for region, fit in plain.items()}
            for slope in _slopes(problems, covariate):
                for pair in combinations(slope.weights, 2):
                    contrast = _contrast(*((slope.weights[region], estimates[region]) for region in pair))
                    limits = contrast.limits(options.level)[0]
                    rows.append((slope.term, covariate, slope.per, *pair, *limits, contrast.p_value))
    table = pd.DataFrame(rows, columns=COLUMNS)
    p_values, exposed = table["p_value"].astype(float), table["covariate"].isin(options.exposure)
    candidates = {name for problem in problems.values() for name in problem.terms["covariate"]}
    unmade = len(candidates - set(covariates)) * comb(len(fits), 2)
    raised = pd.concat([_holm(p_values[exposed], 0), _holm(p_values[~exposed], unmade)])
    return table.assign(differs=raised < 1 - options.level)


def _plain(problem: Problem, fit: Fit) -> PlainFit:
    beta, theta = parameters_of(fit)
    return plain_fit(
        problem, problem.support(beta), Point(problem.quick_model, beta, theta, None, SEARCH.mode)
    )


def _among(fit: PlainFit, covariate: str, covariates: list[str]) -> Estimates:
    """The covariate beside all the others or, if the region has too few areas for that, beside its own selection."""
    problem = fit.problem
    columns, support = problem.columns_of([covariate]), fit.support | problem.columns_of(covariates)
    return fit.estimates(columns, support if problem.can_fit(support) else fit.support | columns)


def _slopes(problems: Mapping[str, Problem], covariate: str) -> Iterator[_Slope]:
    terms = {region: it.terms[it.terms["covariate"] == covariate] for region, it in problems.items()}
    firsts = pd.concat(own.head(1) for own in terms.values())
    kind = firsts["kind"].iloc[0]
    if kind == "category":
        yield from _category_slopes(terms, covariate)
        return
    per = "unit of its logarithm" if kind == "log" else "unit"
    if (np.abs(firsts[["mean", "sd"]] - [0, 1]) < _STANDARDISED).all(axis=None):
        per = PER_REGIONAL_DEVIATION
    if kind == "curve":
        yield from _curve_slope(problems, covariate, per)
    else:
        yield _Slope(covariate, per, {region: 1 / own["sd"].to_numpy() for region, own in terms.items()})


def _category_slopes(terms: Mapping[str, pd.DataFrame], covariate: str) -> Iterator[_Slope]:
    """The effects of a categorical covariate, against one reference category in all regions.

    Each region was fitted with its own commonest category as the reference.
    """
    effects = {
        region: {own["reference"].iloc[0]: np.zeros(len(own))}
        | dict(zip(own["level"], np.diag(1 / own["sd"]), strict=True))
        for region, own in terms.items()
    }
    levels = list(dict.fromkeys(level for own in effects.values() for level in own))
    reference = max(levels, key=lambda level: sum(level in own for own in effects.values()))
    for level in (level for level in levels if level != reference):
        weights = {
            region: own[level] - own[reference]
            for region, own in effects.items()
            if level in own and reference in own
        }
        yield _Slope(f"{covariate}: {level}", f"against {reference}", weights)


def _curve_slope(problems: Mapping[str, Problem], covariate: str, per: str) -> Iterator[_Slope]:
    """The average slope between the quartiles of the values that all regions share; none if they share none."""
    values = [problem.covariates[covariate].astype(float) for problem in problems.values()]
    pooled = pd.concat(values)
    shared = pooled[pooled.between(max(own.min() for own in values), min(own.max() for own in values))]
    low, high = shared.quantile([0.25, 0.75])
    if not low < high:
        return
    weights = {}
    for region, problem in problems.items():
        curve = problem.curves[covariate]
        ends = np.array([np.interp([low, high], curve.values, column) for column in curve.basis.T])
        weights[region] = (ends[:, 1] - ends[:, 0]) / (high - low)
    yield _Slope(covariate, f"{per}, on average from {low:.3g} to {high:.3g}", weights)


def _contrast(*two: tuple[np.ndarray, Estimates]) -> Estimates:
    """The first less the second, with Welch's degrees of freedom."""
    first, second = (weights @ own.beta for weights, own in two)
    variances = np.array([weights @ own.covariance @ weights for weights, own in two])
    shares = variances / variances.sum()
    freedom = 1 / (shares**2 / [own.freedom for _, own in two]).sum()
    return Estimates(np.array([first - second]), np.array([[variances.sum()]]), freedom)


def _holm(p_values: pd.Series, unmade: int) -> pd.Series:
    """The p-values, raised so that the chance of any false finding among them and `unmade` more is the level."""
    ordered = p_values.sort_values()
    return (ordered * (unmade + np.arange(len(ordered), 0, -1))).cummax()
