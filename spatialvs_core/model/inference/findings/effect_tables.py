"""Each covariate's effect alone, in the selected model or added to it, and with all the others.

For R covariates selected out of p, the selected model's intervals are at level 1 - alpha R / p, which holds the
share of them that miss to alpha (Benjamini and Yekutieli, 2005). The other intervals are at level 1 - alpha.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...errors import NumericalError
from ...laplace import quadratic
from ...laplace.expansion import Expansion
from ...laplace.likelihood import Point, covariance
from ...laplace.optimise import ROUGH, SEARCH, Precision
from ...methods import Search
from ...methods.search import BORROWED_VARIANCE_ERROR, gain_to_lend_theta
from ...problem import Problem
from ...result import LIMITS
from ..small_sample import SmallSample
from .plain_fit import PlainFit

# A model borrows theta from a fitted one if its deviance from it is a small share of the effects' degrees of
# freedom: the variances would then move by about that share, and a standard error by half of it.
_NEAR_DEVIANCE = 3.0
_MUCH_FREEDOM, _FARTHEST_BORROWED = 500, 8
_MOST_REFITS = 25
_ORDER = ["alone", "selected", "added", "all", "exposure"]


class _Row(NamedTuple):
    """The columns to report of a model."""

    model: str
    support: np.ndarray
    shown: np.ndarray


@dataclass(frozen=True, eq=False)
class EffectTables:
    """The tables `Fit.effects`, `Fit.intervals` and `Fit.curves`."""

    effects: pd.DataFrame
    intervals: pd.DataFrame
    curves: pd.DataFrame


def effect_tables(
    search: Search, fitted: Point, here: Expansion, plain: PlainFit | None, alone: bool
) -> EffectTables:
    """The tables of effects. `fitted` is the reported estimate, and `here` the same under the search's model.

    `plain` is needed if there is an exposure.
    """
    problem, options = search.problem, search.options
    chosen = problem.support(fitted.beta)
    penalised = options.method in ("apl", "pql", "lasso")
    if penalised:  # Shrinkage would shift an interval; it is drawn about the unpenalised fit instead.
        start = here.best_on(chosen[None])[0]
        here = Expansion(
            search.refit(start, chosen, here.point if problem.wide else search.full_fit.point).point
        )
    rows = [row for row in _rows(problem, chosen) if alone or row.model != "alone"]
    solved = _solve(search, here, np.array([row.support for row in rows]))
    if not penalised:
        solved[0] = fitted.beta, fitted.covariance(chosen)

    small_sample, alpha = SmallSample(here), 1 - options.level
    share = problem.share_selected(chosen)
    names, parts = np.array(problem.names, object), []
    curves: list[pd.DataFrame] = []
    for row, (beta, spread) in zip(rows, solved, strict=True):
        factor, freedom = small_sample(row.support)
        tails = alpha / 2 * np.where(problem.selectable & (row.model == "selected"), share, 1.0)[row.support]
        reach, shown = -stdtrit(freedom, tails) * factor, row.shown[row.support]
        centre, margin = beta[row.support], reach * np.sqrt(np.abs(spread.diagonal()))
        reported = fitted.beta[row.support] if row.model == "selected" else centre
        limits = np.column_stack(
            [reported, np.minimum(centre - margin, reported), np.maximum(centre + margin, reported)]
        )
        parts += [
            (name, row.model, *three) for name, three in zip(names[row.shown], limits[shown], strict=True)
        ]
        if row.model in ("selected", "added"):
            curves += _curves(problem, row, reported, spread * np.outer(reach, reach))

    if plain and plain.point is here.point:  # The selected model is the exposure's own.
        exposures = set(names[problem.columns_of(options.exposure)])
        parts += [
            (name, "exposure", *three)
            for name, model, *three in parts
            if model == "selected" and name in exposures
        ]
    elif plain:
        parts += _exposure_rows(plain)

    table = pd.DataFrame(parts, columns=["term", "model", *LIMITS])
    own = table[table["model"].isin(["selected", "added"])].set_index("term").reindex(problem.names)
    intervals = holding_estimates(own[["lower", "upper"]].rename_axis(None), fitted.beta)
    table = table[table["term"].isin(problem.terms.index)]
    order = np.lexsort((table["model"].map(_ORDER.index), problem.terms.index.get_indexer(table["term"])))
    drawn = (
        pd.concat(curves, ignore_index=True)
        if curves
        else pd.DataFrame(columns=["covariate", "value", *LIMITS, "selected"])
    )
    return EffectTables(table.iloc[order].reset_index(drop=True), intervals, drawn)


def _exposure_rows(plain: PlainFit) -> Iterator[tuple[Any, ...]]:
    problem = plain.problem
    for column in np.flatnonzero(problem.columns_of(problem.options.exposure)):
        limits = plain.estimates(np.arange(len(plain.support)) == column).limits(problem.options.level)
        yield problem.names[column], "exposure", *limits[0]


def holding_estimates(limits: pd.DataFrame, estimates: np.ndarray) -> pd.DataFrame:
    """The limits, stretched to hold the estimates: an unselected term's is 0."""
    return limits.assign(
        lower=np.minimum(limits["lower"], estimates), upper=np.maximum(limits["upper"], estimates)
    )


def with_each_column(problem: Problem, chosen: np.ndarray) -> np.ndarray:
    """For each column, the `chosen` set with that column added, and with the rest of its curve."""
    return chosen | np.eye(len(chosen), dtype=bool) | problem.choices.T @ problem.choices


def _rows(problem: Problem, chosen: np.ndarray) -> Iterator[_Row]:
    """Every model that the table reports: the selected one, it with each other choice, each covariate alone, all."""
    yield _Row("selected", chosen, chosen)
    for columns in problem.choices[~(problem.choices @ chosen)]:
        yield _Row("added", chosen | columns, columns)
    intercept = np.arange(len(chosen)) < problem.options.intercept
    for name in problem.terms["covariate"].unique():
        columns = problem.columns_of([name])
        yield _Row("alone", intercept | columns, columns)
    if not problem.wide:
        yield _Row("all", np.ones_like(chosen), ~intercept)


def _solve(search: Search, here: Expansion, supports: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each model's coefficients and their covariance, from the expansion about the nearest fitted model.

    While some model is far from all that have been fitted, the farthest is fitted too.
    """
    point = here.point
    freedom = point.effects_freedom
    near = max(BORROWED_VARIANCE_ERROR * freedom, _NEAR_DEVIANCE)
    precision = Precision(gain_to_lend_theta(point), ROUGH.mode) if search.problem.large else SEARCH
    betas, distances = np.zeros(supports.shape), np.full(len(supports), np.inf)
    hessians, starts = [here.hessian] * len(supports), dict.fromkeys(range(len(supports)), point)

    def offer(expansion: Expansion) -> None:
        """Solve from this expansion each model that is nearer to it than to any offered before."""
        found = quadratic.subsets(expansion.hessian, expansion.linear, supports)
        away = found - expansion.point.beta
        distance = (away @ expansion.hessian * away).sum(axis=1)
        if (
            freedom > _MUCH_FREEDOM
            and ((distance < _FARTHEST_BORROWED * near) & (distance > near) & (distances > near)).sum() > 1
        ):
            # Models far apart can still share a theta. For one variance this is the deviance between them.
            in_theta = np.sqrt(2 * freedom * SmallSample(expansion).theta_gain(away))
            distance = np.clip(in_theta, distance / _FARTHEST_BORROWED, distance)
        for index in np.flatnonzero(distance < distances).tolist():
            betas[index], distances[index], hessians[index] = found[index], distance[index], expansion.hessian
            # A point holds a factorisation, so it is kept only for models that may still need a refit.
            starts[index] = expansion.point if distance[index] > near else point

    offer(here)
    offer(search.expansion)
    if search.options.method == "apl-refit":
        # This method has fitted the empty model, which is near that of most covariates alone.
        offer(Expansion(search.empty_fit.point))
    for _ in range(_MOST_REFITS):
        if distances[farthest := int(np.argmax(distances))] <= near:
            break
        try:
            offer(
                Expansion(
                    search.refit(
                        betas[farthest], supports[farthest], starts.pop(farthest), precision=precision
                    ).point
                )
            )
        except (NumericalError, np.linalg.LinAlgError):
            betas[farthest] = np.nan
        distances[farthest] = 0.0
    return [
        (beta, covariance(hessian[np.ix_(support, support)]))
        for beta, hessian, support in zip(betas, hessians, supports, strict=True)
    ]


def _curves(problem: Problem, row: _Row, beta: np.ndarray, spread: np.ndarray) -> Iterator[pd.DataFrame]:
    """Each curve of this row with its pointwise band. `spread` is the covariance times the squared quantile."""
    for name, curve in problem.curves.items():
        if (columns := problem.columns_of([name]) & row.shown).any():
            own = columns[row.support]
            centre = curve.basis @ beta[own]
            margin = np.sqrt(np.abs((curve.basis @ spread[np.ix_(own, own)] * curve.basis).sum(axis=1)))
            limits = dict(zip(LIMITS, (centre, centre - margin, centre + margin), strict=True))
            yield pd.DataFrame(
                {"covariate": name, "value": curve.values, **limits, "selected": row.model == "selected"}
            )
