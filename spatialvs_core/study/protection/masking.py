"""Make a study that is the same whatever its withheld counts were.

Nothing that is worked out from the masked study, however it is combined, can then tell more about such a count than
that it is withheld. So `mask` reads the true counts once, to find their ranges, and builds all else from those.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..data_settings import DataSettings
from ..measure.plausibility import with_plausibility_warnings
from ..measure.rates.direct import STANDARDISED
from ..measure.rates.indirect import ExpectedCounts, Strata, expected_counts, narrowed_ranges
from ..small_counts import published_range
from ..study import Study
from .derived_inputs import rescale_given_expected, rounded_shares, without_copies
from .masked_records import mask_records


def mask(study: Study, data: DataSettings, below: int | None) -> Study:
    """Withhold the counts under `below`, each by replacing it with its range. With no threshold, nothing changes.

    Its `periods` and `areas` gain `withheld`. An area is withheld if any of its periods is.
    """
    if not below or (study.below or 0) >= below:
        return study
    low, high, withheld = published_range(study.periods["cases"], study.periods["cases_upper"], below)
    rows = study.periods.assign(cases=low, cases_upper=high, withheld=withheld)
    cells = study.stratum_cases
    cells = None if cells is None else cells[~withheld[cells["row"]]].reset_index(drop=True)
    public = replace(study, periods=rows, stratum_cases=cells, worked=None)
    if withheld.any():
        public = _with_expected(public, data)
    public = replace(public, areas=_masked_areas(public), stratum_cases=None, stratum_people=None)
    public = replace(mask_records(public, below), below=below)
    return with_plausibility_warnings(without_copies(public, data), data)


def is_standardised(study: Study, data: DataSettings) -> bool:
    """Whether the model's offsets are expected counts that were made from the study's own cases."""
    return not data.expected and np.allclose(study.periods["offset"], np.log(study.periods["expected"]))


def _with_expected(study: Study, data: DataSettings) -> Study:
    """Work out again, from the masked counts, all that comes from the rates of the whole study."""
    rows, shape = study.periods, (len(study.areas), len(study.time))
    places = rows["area"].to_numpy(), rows["time"].to_numpy()

    def by_area_and_period(values: pd.Series | pd.DataFrame) -> np.ndarray:
        table = np.zeros((*shape, *values.shape[1:]), np.asarray(values).dtype)
        table[places] = values
        return table

    standardised = is_standardised(study, data)
    # Given expected counts may add up to the true total, so only their rounded shares are used.
    weights = rounded_shares(rows["expected"]) if data.expected else np.exp(rows["offset"])
    if study.stratum_people is None or study.stratum_cases is None:
        known = rows[~rows["withheld"]]
        cells = pd.DataFrame({"area": known["area"], "fitted_period": known["time"], "group": 0, "kind": 0})
        cells = cells.assign(lower=known["cases"], upper=known["cases_upper"])
        strata = Strata(by_area_and_period(weights.to_frame()), np.zeros(shape[0], bool), cells)
    else:
        row, people = study.stratum_cases["row"], study.stratum_people
        cells = study.stratum_cases.assign(area=places[0][row], fitted_period=places[1][row])
        unsplit = np.asarray(by_area_and_period(people["unsplit"]).any(axis=1))
        strata = Strata(by_area_and_period(people.drop(columns="unsplit")), unsplit, cells)

    lower, upper, analysed = (
        by_area_and_period(rows["cases"]),
        by_area_and_period(rows["cases_upper"]),
        by_area_and_period(rows["time"] >= 0),
    )
    found = expected_counts(strata, lower, upper, analysed, by_area_and_period(rows["withheld"]))
    equivalent = narrowed_ranges(lower, upper, found, analysed)
    study = replace(study, areas=_with_rates(study, strata, found), equivalent=equivalent)
    if data.expected:
        return rescale_given_expected(study)
    if standardised:
        rows = rows.assign(expected=found.expected[places], offset=np.log(found.expected[places]))
    else:
        rows = rows.assign(expected=weights * found.likeliest[analysed].sum() / weights.sum())
    return replace(study, periods=rows)


def _with_rates(study: Study, strata: Strata, found: ExpectedCounts) -> pd.DataFrame:
    """The areas, with their standardised rates from what their suppressed cells now most likely hold."""
    if "weight" not in strata.cells:
        return study.areas
    rates = np.bincount(strata.cells["area"], strata.cells["weight"] * found.cells, len(study.areas))
    return study.areas.assign(**{STANDARDISED[0]: study.areas[STANDARDISED[0]].mask(pd.notna, rates)})


def _masked_areas(study: Study) -> pd.DataFrame:
    """Each area's sums over its masked rows. One that was left out has no figures."""
    rows, index = study.periods, study.areas.index
    by_area = rows.assign(offset=np.exp(rows["offset"])).groupby("area")
    sums = by_area[["cases", "cases_upper", "expected", "offset"]].sum().reindex(index)
    withheld = by_area["withheld"].any().reindex(index, fill_value=False)
    areas = study.areas.assign(**sums.assign(offset=np.log(sums["offset"])), withheld=withheld)
    if STANDARDISED[0] in areas:
        areas[STANDARDISED] = _rounded(areas[STANDARDISED]).mask(withheld, axis=0)
    return areas


def _rounded(rates: pd.DataFrame) -> pd.DataFrame:
    """Round standardised rates to the digits that their interval supports.

    With all sixteen, one could solve for the count in each age band.
    """
    width = rates.iloc[:, 2] - rates.iloc[:, 1]
    decimals = -np.floor(np.log10(width.where((width > 0) & np.isfinite(width), 1.0) / 4))
    return pd.DataFrame(
        [np.round(row, int(places)) for row, places in zip(rates.to_numpy(), decimals, strict=True)],
        rates.index,
        rates.columns,
    )
