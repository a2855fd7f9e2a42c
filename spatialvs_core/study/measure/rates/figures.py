"""The figures of each area and fitted period: its cases, people, expected count and denominator."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import InputError, listed
from ...ledger import ZERO_POPULATION, Ledger
from ...reading import Reading
from ..counts.cases import Counts
from ..denominators import Denominator
from ..periods.timeline import Timeline
from .direct import standardised_rates
from .indirect import ExpectedCounts, Strata, expected_counts, narrowed_ranges, stratify, warn_of_gaps
from .pairing import pair_strata


@dataclass(frozen=True, eq=False)
class AreaFigures:
    """The `figures` by area and fitted period, and each area's directly standardised `rates`, if any.

    `strata` are kept if the figures could not be worked out again from the totals of areas and periods alone.
    """

    figures: dict[str, np.ndarray]
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    strata: Strata | None = None
    found: ExpectedCounts | None = None

    def tables(self, analysed: np.ndarray) -> dict[str, Any]:
        """The study's `equivalent`, `stratum_people` and `stratum_cases`."""
        if self.strata is None or self.found is None:
            return {}
        cells, area = self.strata.cells, np.nonzero(analysed)[0]
        row = np.where(analysed, analysed.cumsum().reshape(analysed.shape) - 1, -1)[
            cells["area"], cells["fitted_period"]
        ]
        people = pd.DataFrame(self.strata.people[analysed]).rename(columns=str)
        return {
            "equivalent": narrowed_ranges(
                self.figures["cases"], self.figures["cases_upper"], self.found, analysed
            ),
            "stratum_people": people.assign(unsplit=self.strata.unsplit[area]),
            "stratum_cases": cells.drop(columns=["area", "fitted_period"])
            .assign(row=row)[row >= 0]
            .reset_index(drop=True),
        }


def compute_figures(
    population: Denominator | None,
    given: Denominator | None,
    counts: Counts,
    reading: Reading,
    timeline: Timeline,
    data: DataSettings,
    ledger: Ledger,
    notices: Notices,
) -> AreaFigures:
    """Work out the figures of each area and fitted period.

    Expected counts are the `given` ones, or indirectly standardised, or else from the overall rate.
    """
    if data.standard_population and not population:
        raise InputError(
            "Directly standardised rates need the population by age. Add it, or choose no standard."
        )
    people = population.total if population else np.full(counts.lower.shape, np.nan)
    expected = denominator = given.total if given else people
    figures = {"cases": counts.lower, "cases_upper": counts.upper, "population": people}
    base, ranged = population or given, (counts.upper > counts.lower).any()
    if not base or (given and not data.standard_population and not ranged):
        return AreaFigures(figures | {"expected": expected, "denominator": denominator})

    indirect, analysed = data.standardise and not given, ledger.included
    told = notices if indirect or data.standard_population else Notices()
    pairings = [pair_strata(entry, base, counts.cells, told) for entry in reading.strata]
    strata = stratify(
        base, counts, pairings, timeline.lengths if population else np.ones(len(timeline.fitted_labels))
    )
    found = expected_counts(strata, counts.lower, counts.upper, analysed, withheld=np.zeros_like(analysed))
    if indirect and pairings and found.expected[analysed].any():
        expected = denominator = found.expected
        over = listed(it.name for it in pairings)
        if found.cells[found.placed].any():
            warn_of_gaps(strata, found, analysed, over, base.name, notices)
        ledger.exclude(expected == 0, ZERO_POPULATION, base.name, "No one at risk")
        scope = "areas and periods" if timeline.over_time else "areas"
        notices.note(
            "standardised",
            f"Expected counts are indirectly standardised over {over}, with the rates of all analysed {scope}.",
        )
    elif not given:
        denominator = people * timeline.lengths / data.population_per
        expected = denominator * found.expected[analysed].sum() / denominator[analysed].sum()
    rates = pd.DataFrame()
    if data.standard_population:
        ages = next((pairing for pairing in pairings if pairing.bands), None)
        rates, weights = standardised_rates(
            data.standard_population, base, strata.cells, found.cells, ages, ledger.included, notices
        )
        strata = replace(strata, cells=strata.cells.assign(weight=weights))
    figures |= {"expected": expected, "denominator": denominator}
    return AreaFigures(figures, rates, strata if pairings or ranged else None, found)
