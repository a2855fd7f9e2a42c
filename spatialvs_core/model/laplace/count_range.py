"""The chance that a Poisson or negative binomial count lies in a range, and its slope in the log mean eta.

A known count is a range of one. A Poisson count has an infinite `size`.
"""

import math

from ..compute.compiled import compiled

# Within these limits the chances of a range's counts, as multiples of its first one's, cannot overflow.
_NARROW_RANGE, _MODEST_MEAN = 40, 1e6
_NEGLIGIBLE, _MOST_TERMS = 1e-14, 1_000_000
_STIRLING_SIZE = 1e3


@compiled(error_model="numpy")
def log_constant(count: float, size: float) -> float:
    """The part of a count's log chance that does not depend on its mean."""
    constant = -math.lgamma(count + 1)
    if size == math.inf:
        return constant
    if size < _STIRLING_SIZE:
        return constant + math.lgamma(count + size) - math.lgamma(size) - count * math.log(size)
    # The difference above would be lost in rounding.
    stirling = (count + size - 0.5) * math.log1p(count / size) - count
    return constant + stirling + (1 / (count + size) - 1 / size) / 12


@compiled(error_model="numpy", inline="always")
def _log_kernel(count: float, size: float, eta: float, mu: float) -> float:
    """The rest of its log chance."""
    return count * eta - (mu if size == math.inf else (count + size) * math.log1p(mu / size))


@compiled(error_model="numpy")
def _log_chance(count: float, size: float, eta: float, mu: float) -> float:
    return log_constant(count, size) + _log_kernel(count, size, eta, mu)


@compiled(error_model="numpy")
def _run(first: float, last: float, size: float, mu: float) -> float:
    """The summed chances of the counts from `first` to `last`, up or down, as a multiple of the first's."""
    count, term, total, rate = first, 1.0, 1.0, mu / (1 + mu / size)
    for _ in range(_MOST_TERMS):
        if count == last or term < _NEGLIGIBLE * total:
            return total
        if last > first:
            term *= rate * (1 + count / size) / (count + 1)
            count += 1
        else:
            count -= 1
            term *= (count + 1) / (rate * (1 + count / size))
        total += term
    return math.nan


@compiled(error_model="numpy")
def _beta_fraction(a: float, b: float, x: float) -> float:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22), by its forward recurrence."""
    value = 1 / (1 - (a + b) * x / (a + 1))
    top, bottom = 1.0, value
    for m in range(1, _MOST_TERMS):
        before, middle = value, a + 2 * m
        for term in (m * (b - m) / (middle - 1), -(a + m) * (a + b + m) / (middle + 1)):
            top, bottom = 1 + term * x / middle / top, 1 / (1 + term * x / middle * bottom)
            value *= top * bottom
        if not abs(value - before) > _NEGLIGIBLE * abs(value):
            return value
    return math.nan


@compiled(error_model="numpy")
def _log_tail(count: float, upwards: bool, size: float, eta: float, mu: float) -> float:
    """log P(Y >= count) if `upwards`, or else log P(Y < count). The tail must lead away from the mean."""
    if count == 0 or count == math.inf:
        return -math.inf
    if size == math.inf:
        ratio = _run(count, math.inf, size, mu) if upwards else _run(count - 1, 0.0, size, mu) * count / mu
    elif upwards:  # A negative binomial's tail is too long to sum.
        ratio = _beta_fraction(count, size, mu / (mu + size))
    else:
        ratio = _beta_fraction(size, count, size / (mu + size)) * count / size
    return _log_chance(count, size, eta, mu) + math.log(ratio)


@compiled(error_model="numpy")
def _any_range(lower: float, upper: float, size: float, eta: float, mu: float) -> tuple[float, float]:
    """The log chance of a range, and its slope."""
    if upper - lower <= _NARROW_RANGE:
        likeliest = min(max(mu * (1 - 1 / size) // 1, lower), upper)
        total = _run(likeliest, lower, size, mu) + _run(likeliest, upper, size, mu) - 1
        log_chance = _log_chance(likeliest, size, eta, mu) + math.log(total)
    else:
        middle = max(mu * (1 + 1 / size) - 1, 0)
        start = _log_tail(lower, lower > middle, size, eta, mu)
        end = _log_tail(upper + 1, upper + 1 > middle, size, eta, mu)
        if lower <= middle < upper + 1:
            log_chance = math.log1p(-math.exp(start) - math.exp(end))
        else:
            log_chance = max(start, end) + math.log1p(-math.exp(-abs(start - end)))
    # In both families the derivative of P(Y >= k) in eta is k P(Y = k).
    slope = lower * math.exp(_log_chance(lower, size, eta, mu) - log_chance)
    if upper < math.inf:
        slope -= (upper + 1) * math.exp(_log_chance(upper + 1, size, eta, mu) - log_chance)
    return log_chance, slope


@compiled(error_model="numpy", inline="always")
def chance_and_score(
    lower: float, upper: float, size: float, constant: float, eta: float, mu: float
) -> tuple[float, float, float]:
    """(x, y, score): the range's chance is exp(x) y, and `score` is the slope of its logarithm.

    `constant` is the `log_constant` of `lower`, and `mu` is exp(eta). This is the innermost loop of a fit, so it
    takes no logarithm that it can avoid.
    """
    if upper > lower and (upper - lower > _NARROW_RANGE or mu > _MODEST_MEAN):
        log_chance, score = _any_range(lower, upper, size, eta, mu)
        return log_chance, 1.0, score
    spread = 1 / size
    share = 1 / (1 + mu * spread)
    count, term, total, cases = lower, 1.0, 1.0, lower
    while count < upper:
        term *= share * mu * (1 + count * spread) / (count + 1)
        count += 1
        total += term
        cases += term * count
    return constant + _log_kernel(lower, size, eta, mu), total, share * (cases / total - mu)
