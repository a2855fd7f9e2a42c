"""Variation that is each row's own: a normal effect, or the gamma one that makes counts negative binomial."""

from collections.abc import Collection, Iterator, Mapping

from ...notices import Notice, warning
from .base import START_VARIANCE, Effect, Parameter, variance

_LEAST_VARIANCE, _FLAT_VARIANCE, _NO_SIGNAL_VARIANCE = 1e-6, 1e-3, 1e-4
_START_NUGGET = 0.05
# Of the limit on variances. It binds only for a rare outcome, whose counts of 0 and 1 cannot show a nugget.
_NUGGET_SHARE = 0.1


def area_variance(most: float) -> Parameter:
    return Parameter(
        "sigma2", "Area variance σ²", START_VARIANCE, _LEAST_VARIANCE, most, flat_below=_FLAT_VARIANCE
    )


def no_signal(values: Mapping[str, float]) -> Notice | None:
    """A caution if the area effects have vanished. Beside a nugget or groups that is an ordinary answer."""
    if values["sigma2"] >= _NO_SIGNAL_VARIANCE or set(values) - {"sigma2", "range", "dispersion"}:
        return None
    return warning(
        "no-signal",
        "No spatial signal is left once the covariates are allowed for: the variance of the area effect is "
        "practically zero, and its range means nothing. This does not affect the rate ratios.",
    )


class Independent(Effect):
    """The only area effect of a model without spatial correlation."""

    def __init__(self, most_variance: float) -> None:
        self.parameters = (area_variance(most_variance),)

    def cautions(self, values: Mapping[str, float], at_bound: Collection[str]) -> Iterator[Notice]:
        yield from filter(None, [no_signal(values)])


class Nugget(Effect):
    """An independent effect beside a field. One that was asked for by name is searched on the plain log scale."""

    def __init__(self, most_variance: float, *, may_vanish: bool) -> None:
        words = ("nugget", "Nugget variance")
        self.parameters = (
            variance(*words, _NUGGET_SHARE * most_variance, _START_NUGGET, low=0.0)
            if may_vanish
            else Parameter(*words, _START_NUGGET, _LEAST_VARIANCE, most_variance),
        )


class Dispersion(Effect):
    parameters = (Parameter("dispersion", "Negative binomial size", 20.0, 1e-2, 1e6),)
