"""The counts of one bootstrap replicate."""

from dataclasses import replace

import numpy as np

from ...effects import Prior
from ...errors import NumericalError
from ...laplace.likelihood import Model, Point

_LARGEST_MEAN = 1e15


def draw_like_the_data(point: Point, rng: np.random.Generator) -> Model:
    """Fresh effects and counts, with the cases where the data have them.

    A fresh long-range effect would move the cases elsewhere on the map, among other values of the covariates, and
    so change what they can tell. Here the offset takes back the part of the effect that data would reveal, which
    is independent of the rest. Each area's mean is then a draw from what the data say about it.
    """
    model, working = point.model, point.working
    effect = point.prior.draw_effect(rng)
    noisy = working.weights * effect + np.sqrt(working.weights) * rng.standard_normal(len(effect))
    offset = model.offset + point.effect + point.skew[0] - working.solve(noisy)[0]
    log_mean = offset + model.design @ point.beta + effect
    return _with_new_counts(
        replace(model, offset=offset), point.prior, log_mean, model.rough_cases.sum(), rng
    )


def draw_afresh(
    model: Model, beta: np.ndarray, theta: np.ndarray, scaled: bool, rng: np.random.Generator
) -> Model:
    """Fresh effects and counts, as in the paper; if `scaled`, with about the data's total."""
    prior = Prior(model, theta)
    log_mean = model.offset + model.design @ beta + prior.draw_effect(rng)
    return _with_new_counts(model, prior, log_mean, model.rough_cases.sum() if scaled else None, rng)


def _with_new_counts(
    model: Model, prior: Prior, log_mean: np.ndarray, total: float | None, rng: np.random.Generator
) -> Model:
    """`model` with counts drawn about `log_mean`, first scaled so that their means sum to `total` if it is given."""
    mean, offset = np.exp(log_mean), model.offset
    if total is not None:
        scale = total / mean.sum()
        mean, offset = mean * scale, offset + np.log(scale)
    if not mean.max() < _LARGEST_MEAN:
        raise NumericalError("The simulated means overflow.")
    cases = prior.counts.draw(mean, rng)
    if not cases.any():
        raise NumericalError("The replicate has no cases.")
    cases, upper = (
        (cases, None)
        if model.upper is None
        else _censored_like_the_data(cases, model.cases, model.upper, rng)
    )
    return replace(model, cases=cases, upper=upper, offset=offset)


def _censored_like_the_data(
    cases: np.ndarray, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The limits of `cases`, censored as the data were.

    If the data follow a rule, such as suppressing 1 to 9, so does the replicate. Otherwise each censored row is
    known to within the same width as before.
    """
    censored = upper > lower
    low, high = lower[censored].min(), upper[censored].max()
    if (
        np.array_equal(censored, (lower >= low) & (lower <= high))
        and (lower[censored] == low).all()
        and (upper[censored] == high).all()
    ):
        inside = (cases >= low) & (cases <= high)
        return np.where(inside, low, cases), np.where(inside, high, cases)
    endless, width = np.isinf(upper), np.where(np.isinf(upper), 0, upper - lower)
    start = cases - np.floor(rng.uniform(size=len(cases)) * (width + 1))
    beyond = endless & (cases >= lower)
    return np.where(beyond, lower, np.maximum(start, 0)), np.where(beyond, np.inf, start + width)
