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
_WAVE = 0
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
    loads, moves = np.empty(len(state.mean)), np.empty(len(state.mean))
    for step in range(cases.shape[0]):
        for area in range(cases.shape[1]):
            lower, upper = cases[step, area], cases_upper[step, area]
            log_chances[step, area] = _take_in(
                lower, upper, start + step, area, design, dynamics, state, loads, moves
            )
        _move_on(dynamics, state)
    return log_chances


@_compiled
def _take_in(
    lower: float,
    upper: float,
    period: int,
    area: int,
    design: Design,
    dynamics: Dynamics,
    state: State,
    loads: np.ndarray,
    moves: np.ndarray,
) -> float:
    """Update the state by one count, and return its log chance. `loads` and `moves` are scratch space."""
    shared, fixed = len(loads), design.in_time.shape[1]
    base, slopes, spread = state.own_base, state.own_slopes, state.own_covariance
    # The log mean is own_mean + loads @ z, plus noise of the variance own_variance.
    for part in range(fixed):
        loads[part] = design.in_time[period, part] * design.in_space[area, part]
    for part in range(fixed, shared):
        loads[part] = design.covariates[period, area, part - fixed]
    for part in range(shared):
        loads[part] += slopes[area, 0, part] + slopes[area, 1, part]
    own_moves = (spread[area, 0, 0] + spread[area, 0, 1], spread[area, 1, 0] + spread[area, 1, 1])
    own_mean = design.offset[period, area] + base[area, 0] + base[area, 1]
    own_variance = own_moves[0] + own_moves[1] + dynamics.noise
    mean, variance = own_mean, own_variance
    for part in range(shared):
        move = 0.0
        for other in range(shared):
            move += state.covariance[part, other] * loads[other]
        moves[part] = move
        mean += loads[part] * state.mean[part]
        variance += loads[part] * move

    score, information, log_chance = _evidence(lower, upper, mean, variance, dynamics)
    after = mean + score * variance
    state.counts[area] = math.exp(min(after, _LARGEST_LOG_COUNT))
    if information == 0:
        return log_chance
    for part in range(shared):
        state.mean[part] += moves[part] * score
        shrinkage = moves[part] * information
        for other in range(shared):
            state.covariance[part, other] -= shrinkage * moves[other]
    # The count acts as a normal observation of the log mean with this weight.
    weight = information / (1 - information * variance)
    for own in range(2):
        gain = own_moves[own] / (1 + weight * own_variance)
        base[area, own] += gain * (score + weight * (after - own_mean))
        for part in range(shared):
            slopes[area, own, part] -= gain * weight * loads[part]
        for other in range(2):
            spread[area, own, other] -= gain * weight * own_moves[other]
    return log_chance


@compiled(error_model="numpy")
def _evidence(
    lower: float, upper: float, mean: float, variance: float, dynamics: Dynamics
) -> tuple[float, float, float]:
    """The log chance of a count (last), with its slope and negative curvature in the `mean` of its log mean."""
    if math.isnan(lower):
        return 0.0, 0.0, 0.0
    wide = variance + dynamics.jolt
    guess = (mean / variance + lower * math.log(lower + 0.5)) / (1 / variance + lower)
    calm_mean, _, calm_weight, calm = match_row(lower, upper, math.inf, mean, variance, guess)
    jolt_mean, _, jolt_weight, jolt = match_row(lower, upper, math.inf, mean, wide, calm_mean)
    if math.isnan(calm + jolt):
        return 0.0, 0.0, math.nan
    calm, jolt = calm + math.log1p(-dynamics.jolt_chance), jolt + math.log(dynamics.jolt_chance)
    log_chance = max(calm, jolt) + math.log1p(math.exp(-abs(calm - jolt)))
    share = math.exp(jolt - log_chance)
    calm_score, jolt_score = (calm_mean - mean) / variance, (jolt_mean - mean) / wide
    information = (
        (1 - share) * calm_weight / (1 + calm_weight * variance)
        + share * jolt_weight / (1 + jolt_weight * wide)
        - share * (1 - share) * (calm_score - jolt_score) ** 2
    )
    return (1 - share) * calm_score + share * jolt_score, max(information, _LEAST_INFORMATION), log_chance


@_compiled
def _move_on(dynamics: Dynamics, state: State) -> None:
    """Turn the state into that of the next period."""
    areas, shared = len(state.counts), len(state.mean)
    base, slopes, spread = state.own_base, state.own_slopes, state.own_covariance
    with_old = np.dot(dynamics.transition, state.covariance)
    covariance = np.dot(with_old, dynamics.transition.T)
    mean = np.zeros(shared)
    for part in range(shared):
        covariance[part, part] += dynamics.change[part]
        for other in range(shared):
            mean[part] += dynamics.transition[part, other] * state.mean[other]
    # The own parts depend on the old z, which the new z tells in part. What it does not tell becomes their own.
    back = np.dot(with_old.T, np.ascontiguousarray(np.linalg.inv(covariance)))
    told, flat = np.dot(back, with_old), slopes.reshape(2 * areas, shared)
    for part in range(shared):
        for other in range(shared):
            told[part, other] = state.covariance[part, other] - told[part, other]
    new_slopes, untold = np.dot(flat, back), np.dot(flat, told)

    for area in range(areas):
        for own in range(2):
            row, kept, centre = 2 * area + own, dynamics.own_kept[own], base[area, own]
            for part in range(shared):
                centre += flat[row, part] * state.mean[part] - new_slopes[row, part] * mean[part]
            base[area, own] = kept * centre
            for other in range(2):
                total = spread[area, own, other]
                for part in range(shared):
                    total += untold[row, part] * slopes[area, other, part]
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
