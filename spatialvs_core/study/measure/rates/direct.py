"""Directly standardised rates, with the gamma intervals of Fay and Feuer (1997)."""

from itertools import pairwise
from math import inf

import numpy as np
import pandas as pd

from ....notices import Notices
from ...data_settings import StandardPopulation
from ...errors import InputError
from ...labels.ages import Band, band_text
from ..denominators import Denominator
from ..sums import sum_at
from .pairing import Pairing

PER = 100_000
STANDARDISED = ["standardized_rate", "standardized_rate_lower", "standardized_rate_upper"]
LEVEL = 0.95
# The first age of each band of a standard, which is taken to end at OLDEST when it has to be divided.
AGES = (0, 1, *range(5, 100, 5))
OLDEST = 100
# US 2000 and WHO 2000-2025 are the standard millions of NCI's SEER programme; European 2013 is Eurostat's.
# fmt: off
STANDARDS = {
    "us2000": ("the US 2000 standard population", (
        13818, 55317, 72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851, 72118, 62716, 48454, 38793, 34264,
        31773, 26999, 17842, 15508,
    )),
    "european2013": ("the European standard population of 2013", (
        1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000, 6500, 6000, 5500, 5000, 4000,
        2500, 1500, 800, 200,
    )),
    "who": ("the WHO world standard population", (
        17917, 70652, 86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877, 60379, 53681, 45484, 37187, 29590,
        22092, 15195, 9097, 6348,
    )),
}
# fmt: on


def standardised_rates(
    standard: StandardPopulation,
    population: Denominator,
    cells: pd.DataFrame,
    likeliest: np.ndarray,
    ages: Pairing | None,
    analysed: np.ndarray,
    notices: Notices,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Each area's rate over the whole span, with its limits; and what one case of each cell adds to its area's rate.

    A suppressed count widens the limits to its whole range.
    """
    if ages is None or len(ages.bands) < 2:
        raise InputError(
            "Directly standardised rates need both the cases and the population by age, in at least two bands that "
            "state their ages. Add those, name the columns of ages (--strata), or choose no standard population."
        )
    title, sizes = STANDARDS[standard]
    edges = [*AGES[: len(sizes)], inf]
    bands = _no_finer_than(edges, sorted(ages.bands.values()))
    band_of = np.full(max(ages.of_people.max(), *ages.bands) + 2, -1)  # Its last entry is for group -1.
    for group, (low, _) in ages.bands.items():
        band_of[group] = next(at for at, band in enumerate(bands) if band[0] <= low < band[1])
    up_to = np.interp(np.minimum(bands, OLDEST), np.minimum(edges, OLDEST), np.cumsum([0, *sizes]))
    weights = np.diff(up_to).ravel() / np.diff(up_to).sum()

    in_band = band_of[ages.of_people][:, None] == np.arange(len(bands))
    people = np.where(analysed[:, :, None], population.values, 0).sum(axis=1) @ in_band
    people /= analysed.sum(axis=1, keepdims=True).clip(1)
    area, band = cells["area"].to_numpy(), band_of[np.concatenate(ages.of_cases)]
    used = analysed[area, cells["fitted_period"]] & (band >= 0)
    tallies = [
        sum_at(people.shape, [area[used], band[used]], np.asarray(values)[used])
        for values in (likeliest, cells["lower"], cells["upper"])
    ]
    each = np.divide(weights * PER, people, out=np.zeros(people.shape), where=people > 0)
    rates = pd.DataFrame(
        {
            "standardized_rate": (each * tallies[0]).sum(axis=1),
            "standardized_rate_lower": gamma_limits(tallies[1], each)[0],
            "standardized_rate_upper": gamma_limits(tallies[2], each)[1],
        }
    )
    rates[~analysed.any(axis=1) | population.unsplit | rates.isna().any(axis=1)] = np.nan
    text = (
        f"Rates are directly standardised to {title} over the ages {', '.join(map(band_text, bands))}, with "
        "gamma intervals (Fay and Feuer). Cases of unknown age are not in them."
    )
    if any(age not in edges for band in bands for age in band):
        text += " A band of the standard that these divide is shared out evenly by year."
    notices.note("direct-rates", text)
    return rates, np.where(used, each[area, band], 0)


def _no_finer_than(edges: list[float], bands: list[Band]) -> list[Band]:
    """Join the bands that make up one band of the standard, since the standard cannot tell them apart."""
    cuts = {age for band in bands for age in band}
    whole = [(low, high) for low, high in pairwise(edges) if {low, high} <= cuts]
    return sorted(
        {next((it for it in whole if it[0] <= band[0] and band[1] <= it[1]), band) for band in bands}
    )


def gamma_limits(cases: np.ndarray, each: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper limit for each row's weighted sum of Poisson counts. A case adds `each` to the sum."""
    from scipy.special import gammaincinv

    def quantile(mean: np.ndarray, variance: np.ndarray, share: float) -> np.ndarray:
        none = mean == 0
        mean, variance = np.where(none, 1, mean), np.where(none, 1, variance)
        return np.where(none, 0, gammaincinv(mean**2 / variance, share) * variance / mean)

    rate, variance, heaviest = (each * cases).sum(axis=1), (each**2 * cases).sum(axis=1), each.max(axis=1)
    tail = (1 - LEVEL) / 2
    return quantile(rate, variance, tail), quantile(rate + heaviest, variance + heaviest**2, 1 - tail)
