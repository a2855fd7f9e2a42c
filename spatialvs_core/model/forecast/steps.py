"""The filter's two steps: take in a count, and move on by one period.

The shared parts z are jointly normal. Given them, each area's own parts are normal, with a mean that is linear in z,
and independent of other areas'. Keeping to that form is the one approximation beyond matching each count's moments,
and it makes the cost linear in the areas as well as in the periods.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compute.compiled import compiled
from ..laplace.sites import match_row
from .dynamics import Design, Dynamics

# Sums may be reordered, but a missing count must still be seen to be NaN.
_compiled = compiled(error_model="numpy", fastmath={"reassoc", "contract"})
_WAVE = 0  # The position of the wave among an area's two parts.
_LEAST_INFORMATION, _LARGEST_LOG_COUNT = 1e-9, 30.0


class State(NamedTuple):
    """What is known of the parts of the log rates in one period.

    Attributes
    ----------
    mean, covariance
        Of the shared parts z.
    own_base, own_slopes, own_covariance
        Given z, an area's own parts have the mean `own_base + own_slopes @ z` and this covariance.
        The shapes are (areas, 2), (areas, 2, shared) and (areas, 2, 2).
    counts
        Each area's likely mean count in the last period that was passed.
    """

    mean: np.ndarray
    covariance: np.ndarray
    own_base: np.ndarray
    own_slopes: np.ndarray
    own_covariance: np.ndarray
    counts: np.ndarray


@_compiled
def run(
    cases: np.ndarray,
    cases_upper: np.ndarray,
    start: int,
    design: Design,
    dynamics: Dynamics,
    state: State,
) -> np.ndarray:
    """Take in the counts of the periods from `start` on, changing `state` until it is of the period after them.

    Returns the log chance of each count, given all those before it; 0 where it is missing, and NaN on failure.
    """
    log_chances = np.zeros(cases.shape)
    loadings, covariances = np.empty(len(state.mean)), np.empty(len(state.mean))
    for step in range(cases.shape[0]):
        for area in range(cases.shape[1]):
            lower, upper = cases[step, area], cases_upper[step, area]
            log_chances[step, area] = _take_in_count(
                lower, upper, start + step, area, design, dynamics, state, loadings, covariances
            )
        _advance_period(dynamics, state)
    return log_chances


@_compiled
def _take_in_count(
    lower: float,
    upper: float,
    period: int,
    area: int,
    design: Design,
    dynamics: Dynamics,
    state: State,
    loadings: np.ndarray,
    covariances: np.ndarray,
) -> float:
    """Update the state by one count, and return its log chance. `loadings` and `covariances` are scratch space."""
    shared, fixed = len(loadings), design.in_time.shape[1]
    base, slopes, spread = state.own_base, state.own_slopes, state.own_covariance
    # The log mean is own_mean + loads @ z, plus noise of the variance own_variance.
    for part in range(fixed):
        loadings[part] = design.in_time[period, part] * design.in_space[area, part]
    for part in range(fixed, shared):
        loadings[part] = design.covariates[period, area, part - fixed]
    for part in range(shared):
        loadings[part] += slopes[area, 0, part] + slopes[area, 1, part]
    own_covariances = (spread[area, 0, 0] + spread[area, 0, 1], spread[area, 1, 0] + spread[area, 1, 1])
    own_mean = design.offset[period, area] + base[area, 0] + base[area, 1]
    own_variance = own_covariances[0] + own_covariances[1] + dynamics.noise
    # `covariances` are those of the log mean with each shared part, and `own_covariances` with the area's own.
    mean, variance = own_mean, own_variance
    for part in range(shared):
        covariance_sum = 0.0
        for other in range(shared):
            covariance_sum += state.covariance[part, other] * loadings[other]
        covariances[part] = covariance_sum
        mean += loadings[part] * state.mean[part]
        variance += loadings[part] * covariance_sum

    score, information, log_chance = _score_count(lower, upper, mean, variance, dynamics)
    updated_mean = mean + score * variance
    state.counts[area] = math.exp(min(updated_mean, _LARGEST_LOG_COUNT))
    if information == 0:
        return log_chance
    # The Kalman update: first of the shared parts, then of the area's own parts given them.
    for part in range(shared):
        state.mean[part] += covariances[part] * score
        shrinkage = covariances[part] * information
        for other in range(shared):
            state.covariance[part, other] -= shrinkage * covariances[other]
    # The count acts as a normal observation of the log mean with this weight.
    weight = information / (1 - information * variance)
    for own in range(2):
        gain = own_covariances[own] / (1 + weight * own_variance)
        base[area, own] += gain * (score + weight * (updated_mean - own_mean))
        for part in range(shared):
            slopes[area, own, part] -= gain * weight * loadings[part]
        for other in range(2):
            spread[area, own, other] -= gain * weight * own_covariances[other]
    return log_chance


@compiled(error_model="numpy")
def _score_count(
    lower: float, upper: float, mean: float, variance: float, dynamics: Dynamics
) -> tuple[float, float, float]:
    """What a count says of its log mean: the score, the information and the log chance of the count.

    The first two are the slope and the negative curvature of the log chance in `mean`. A missing count gives zeros.
    """
    if math.isnan(lower):
        return 0.0, 0.0, 0.0
    jolted_variance = variance + dynamics.jolt
    guess = (mean / variance + lower * math.log(lower + 0.5)) / (1 / variance + lower)
    calm_mean, _, calm_weight, calm = match_row(lower, upper, math.inf, mean, variance, guess)
    jolt_mean, _, jolt_weight, jolt = match_row(lower, upper, math.inf, mean, jolted_variance, calm_mean)
    if math.isnan(calm + jolt):
        return 0.0, 0.0, math.nan
    calm, jolt = calm + math.log1p(-dynamics.jolt_chance), jolt + math.log(dynamics.jolt_chance)
    log_chance = max(calm, jolt) + math.log1p(math.exp(-abs(calm - jolt)))
    jolt_share = math.exp(jolt - log_chance)
    calm_score, jolt_score = (calm_mean - mean) / variance, (jolt_mean - mean) / jolted_variance
    # The information of a mixture: the mean of its parts' information, less the variance of their scores.
    information = (
        (1 - jolt_share) * calm_weight / (1 + calm_weight * variance)
        + jolt_share * jolt_weight / (1 + jolt_weight * jolted_variance)
        - jolt_share * (1 - jolt_share) * (calm_score - jolt_score) ** 2
    )
    score = (1 - jolt_share) * calm_score + jolt_share * jolt_score
    return score, max(information, _LEAST_INFORMATION), log_chance


@_compiled
def _advance_period(dynamics: Dynamics, state: State) -> None:
    """Turn the state into that of the next period."""
    areas, shared = len(state.counts), len(state.mean)
    base, slopes, spread = state.own_base, state.own_slopes, state.own_covariance
    cross_covariance = np.dot(dynamics.transition, state.covariance)
    covariance = np.dot(cross_covariance, dynamics.transition.T)
    mean = np.zeros(shared)
    for part in range(shared):
        covariance[part, part] += dynamics.change[part]
        for other in range(shared):
            mean[part] += dynamics.transition[part, other] * state.mean[other]
    # The own parts depend on the old z, and must now depend on the new. So the old z is regressed on the new, and
    # the covariance that this leaves unexplained is added to that of the own parts.
    old_on_new = np.dot(cross_covariance.T, np.ascontiguousarray(np.linalg.inv(covariance)))
    stacked_slopes = slopes.reshape(2 * areas, shared)
    unexplained = np.dot(old_on_new, cross_covariance)
    for part in range(shared):
        for other in range(shared):
            unexplained[part, other] = state.covariance[part, other] - unexplained[part, other]
    new_slopes = np.dot(stacked_slopes, old_on_new)
    slopes_by_unexplained = np.dot(stacked_slopes, unexplained)

    for area in range(areas):
        for own in range(2):
            row, kept, centre = 2 * area + own, dynamics.own_kept[own], base[area, own]
            for part in range(shared):
                centre += stacked_slopes[row, part] * state.mean[part] - new_slopes[row, part] * mean[part]
            base[area, own] = kept * centre
            for other in range(2):
                total = spread[area, own, other]
                for part in range(shared):
                    total += slopes_by_unexplained[row, part] * slopes[area, other, part]
                spread[area, own, other] = kept * dynamics.own_kept[other] * total
            spread[area, own, own] += dynamics.own_change[own]
        # Where cases are few, one chain of infection changes the rate manyfold.
        spread[area, _WAVE, _WAVE] += dynamics.chain_wave / (1 + state.counts[area])
        for own in range(2):
            for part in range(shared):
                slopes[area, own, part] = dynamics.own_kept[own] * new_slopes[2 * area + own, part]
    for part in range(shared):
        state.mean[part] = mean[part]
        for other in range(shared):
            state.covariance[part, other] = (covariance[part, other] + covariance[other, part]) / 2
