"""One value for each area, and each period, of every role; with the account of what could not be measured."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...notices import Notices
from .. import ledger as reasons
from ..errors import InputError, counted, listed
from ..join.places.landmarks import find_landmarks
from ..join.sources import Sources, concerning
from ..ledger import Ledger
from ..read.described import description_of
from ..read.files import Files, inputs_of
from ..spec import DataSettings
from ..study import Study
from .cells import Cells, labels_of
from .counts.account import account_for_rows
from .counts.cases import Counts, count_cases
from .counts.tally import tally
from .exposure import Exposure, read_exposure
from .layout.periods import split_period
from .layout.rows import arrange
from .merged import combine_merged
from .places import Arranged, area_groups, area_locations, area_names, area_regions, leave_out
from .rates.direct import standardised_rates
from .rates.indirect import expect
from .rates.pairing import pair_strata
from .roles import Roles, assign_roles, columns_named
from .timeline import Timeline, timeline_of
from .values import covariate_values

# Arrays by area and slot: a column for each period over time, and otherwise one.
Arrays = dict[str, np.ndarray]


def measure(data: DataSettings, sources: Sources, files: Files) -> Study:
    """Give the columns their roles. The ledger and the notices are this step's own, and end in the Study."""
    areas, notices = sources.areas, Notices()
    notices.extend(sources.notices)
    roles = assign_roles(data, sources, notices)
    rows, tallies, timeline = lay_out(roles, data, notices)

    ledger = Ledger(areas["id"], timeline.slots)
    ledger.exclude(areas.geometry.isna(), reasons.NO_SHAPE, data.areas or sources.sources[0].name, "")
    leave_out(data, areas["id"], ledger)
    for source, own in rows.items():
        ledger.exclude(
            source.area_keys.isin(own.conflicts), reasons.DUPLICATED, source.name, "Its rows disagree"
        )
    rows, merging = combine_merged(rows, sources, data, files, ledger, notices)
    population, given = (
        read_exposure(columns, role == "population", timeline, data, ledger, notices) if columns else None
        for role in ("population", "expected")
        for columns in [{own: getattr(own.uses, role) for own in rows.values() if getattr(own.uses, role)}]
    )
    covariates = _covariates(roles, rows, population, timeline, data, sources, ledger, notices)
    places = area_locations(data, sources, rows, ledger, notices)
    region = area_regions(data, sources, rows, files, ledger, notices)
    group = area_groups(data, sources, rows, ledger)
    counts = count_cases(tallies, timeline, data, ledger, notices)
    for own in (own for own in rows.values() if own.uses.cases is None):
        account_for_rows(own, None, ledger, notices)
    _require_areas(ledger)
    figures, rates, to_fit = _figures(counts, population, given, timeline, data, ledger, notices)
    _tell_of_gaps(population, timeline, areas["id"], ledger, notices)

    names = area_names(data, sources)
    names = sources.merging.named(areas["id"], names) if sources.merging else names
    # An area that is left out shows what is known of it.
    shown = ledger.open | ~ledger.kept.to_numpy()[:, None]
    table = pd.DataFrame({"id": areas["id"], "name": names, "region": region.fillna("")})
    table = table.assign(
        **_over_periods(figures, shown), **places, excluded=ledger.reasons, group=group, **rates
    )
    drawn = areas.geometry.notna()
    landmarks = find_landmarks(sources, data, files, notices)
    area_covariates = _area_covariates(covariates, shown, ledger.open)[drawn].reset_index(drop=True)
    return Study(
        areas=gpd.GeoDataFrame(table, geometry=areas.geometry)[drawn].reset_index(drop=True),
        covariates=area_covariates,
        lonlat=areas.crs is not None,
        losses=ledger.losses(counts.lower),
        notices=tuple(dict.fromkeys(notices)),
        inputs=inputs_of(data, files),
        **_periods(figures, covariates, area_covariates.dtypes, timeline, ledger.open, drawn),
        time=timeline.axis,
        stated_total=counts.stated_total,
        landmarks=landmarks,
        equivalent=_equivalent(counts, to_fit, ledger.open),
        **_descriptions(roles, files, merging),
        merged=sources.merging and sources.merging.table,
    )


def lay_out(roles: Roles, data: DataSettings, notices: Notices) -> tuple[Arranged, list[Cells], Timeline]:
    """How each source is arranged, the cells of cases, and the periods that those are of."""
    rows, tallies = {}, []
    holders = [source for source, uses in roles.uses.items() if uses.cases is not None]
    for source, uses in roles.uses.items():
        with concerning(source.position):
            rows[source] = arrange(source, uses, data, notices)
    dated = [own for own in rows.values() if own.uses.cases is None]
    elsewhere = {
        label
        for own in dated
        for label in (*own.period.unique(), *(split_period(it)[0] for it in own.uses.population))
    }
    for source in holders:
        with concerning(source.position):
            tallies.append(tally(rows[source], len(holders) > 1, elsewhere, data, notices))
    labels = list(dict.fromkeys(label for cells in tallies for label in labels_of(cells.placed.frame)))
    where = " and ".join(source.name for source in holders)
    return rows, tallies, timeline_of(labels, holders[0].spec.case_list, where, data, notices)


def _covariates(
    roles: Roles,
    rows: Arranged,
    population: Exposure | None,
    timeline: Timeline,
    data: DataSettings,
    sources: Sources,
    ledger: Ledger,
    notices: Notices,
) -> Arrays:
    categorical = {column for name in data.categorical for column in columns_named(name, sources)}
    weights, found = population.by_row if population else {}, {}
    for name, columns in roles.covariates.items():
        source, column = columns[0]
        with concerning(source.position):
            own = [(rows[holder], column) for holder, column in columns]
            found[name] = covariate_values(own, columns[0] in categorical, weights, timeline, data, notices)
        rows[source].require(column if len(columns) == 1 else name, pd.isna(found[name]), ledger)
    return found


def _require_areas(ledger: Ledger) -> None:
    if not ledger.kept.any():
        raise InputError(f"No area is left to analyse ({ledger.summary()}). Check the keys and the columns.")


def _figures(
    counts: Counts,
    population: Exposure | None,
    given: Exposure | None,
    timeline: Timeline,
    data: DataSettings,
    ledger: Ledger,
    notices: Notices,
) -> tuple[Arrays, pd.DataFrame, tuple[np.ndarray, np.ndarray]]:
    """The counts, people, expected counts and exposure, whose log is the offset.

    Also any standardised rates, and the ranges of counts to fit.
    """
    people = population.total if population else np.full(counts.lower.shape, np.nan)
    expected = exposure = given.total if given else people
    rates = pd.DataFrame()
    indirect = data.standardise and not given
    to_fit = counts.lower, counts.upper
    base = population or given
    if data.standard_population and not population:
        raise InputError(
            "Directly standardised rates need the population by age. Add it, or choose no standard."
        )
    if base and (not given or data.standard_population or (counts.upper > counts.lower).any()):
        pairings = pair_strata(
            base, counts.cells, notices if indirect or data.standard_population else Notices()
        )
        lengths = timeline.lengths if population else np.ones(len(timeline.slots))
        found = expect(base, counts, pairings, lengths, ledger.open, notices if indirect else Notices())
        to_fit = found.lower, found.upper
        if indirect and pairings and found.expected[ledger.open].any():
            expected = exposure = found.expected
            ledger.exclude(expected == 0, reasons.ZERO_POPULATION, base.name, "No one at risk")
            notices.note(
                "standardised",
                f"Expected counts are indirectly standardised over {listed(it.name for it in pairings)}, with the "
                f"rates of all analysed areas{' and periods' * timeline.over_time}.",
            )
        elif not given:
            exposure = people * timeline.lengths / data.population_per
            expected = exposure * found.expected[ledger.open].sum() / exposure[ledger.open].sum()
        if data.standard_population:
            ages = next((pairing for pairing in pairings if pairing.bands), None)
            rates = standardised_rates(
                data.standard_population, base, counts, found, ages, ledger.open, notices
            )
    figures = {"cases": counts.lower, "cases_upper": counts.upper, "population": people, "expected": expected}
    return figures | {"exposure": exposure}, rates, to_fit


def _tell_of_gaps(
    population: Exposure | None, timeline: Timeline, ids: pd.Series, ledger: Ledger, notices: Notices
) -> None:
    kept, analysed, labels = ledger.kept, ledger.open, np.array(timeline.slots)
    if not kept.all():
        notices.warn(
            "areas-left-out",
            f"Left out of the analysis: {(~kept).sum():,} of {len(kept):,} areas ({ledger.summary()}).",
        )
    if len(empty := labels[~analysed.any(axis=0)]):
        notices.warn(
            "empty-periods", f"No area has figures for {listed(empty)}, which is missing and not zero."
        )
    if (incomplete := kept & (~analysed & analysed.any(axis=0)).any(axis=1)).any():
        notices.warn(
            "missing-periods",
            f"Some periods are missing, and not taken for zero, in {counted(int(incomplete.sum()), 'area')}. "
            "Their totals are over the periods that they have.",
        )
    if population and (borrowed := population.borrowed & analysed).any():
        when = f" in {listed(labels[borrowed.any(axis=0)])}" if timeline.over_time else ""
        notices.warn(
            "borrowed-population",
            f"{population.name} gives no population for {listed(ids[borrowed.any(axis=1)])}"
            f"{when or ' in the periods of the cases'}, "
            "so that of the nearest period stands in.",
        )


def _log(exposure: np.ndarray | pd.Series) -> np.ndarray:
    return np.log(np.where(exposure > 0, exposure, np.nan))


def _over_periods(figures: Arrays, shown: np.ndarray) -> dict[str, pd.Series | np.ndarray]:
    """Sums over each area's periods, and its mean population."""
    tables = {name: pd.DataFrame(np.where(shown, values, np.nan)) for name, values in figures.items()}
    sums = {name: table.sum(axis=1, min_count=1) for name, table in tables.items()}
    return sums | {"population": tables["population"].mean(axis=1), "offset": _log(sums.pop("exposure"))}


def _area_covariates(covariates: Arrays, shown: np.ndarray, analysed: np.ndarray) -> pd.DataFrame:
    """Each area's mean over its periods, or its latest category."""
    columns = {}
    for name, values in covariates.items():
        if values.dtype == object:
            latest = pd.DataFrame(values).where(shown).ffill(axis=1).iloc[:, -1]
            categories = sorted(set(values[analysed]))
            columns[name] = pd.Categorical(latest.where(latest.isin(categories)), categories)
        elif (values == values[:, :1])[shown].all() or values.shape[1] == 1:
            columns[name] = values[:, 0]
        else:
            columns[name] = pd.DataFrame(np.where(shown, values, np.nan)).mean(axis=1)
    return pd.DataFrame(columns, index=pd.RangeIndex(len(shown)))


def _equivalent(
    counts: Counts, to_fit: tuple[np.ndarray, np.ndarray], rows: np.ndarray
) -> pd.DataFrame | None:
    ends = {"cases": counts.lower, "cases_upper": counts.upper, "lower": to_fit[0], "upper": to_fit[1]}
    table = pd.DataFrame({name: values[rows] for name, values in ends.items()})
    table = table[(table["lower"] > table["cases"]) | (table["upper"] < table["cases_upper"])]
    return table if len(table) else None


def _descriptions(roles: Roles, files: Files, merging: tuple[str, ...]) -> dict[str, Any]:
    """The labels and units of the covariates, and how those that were derived were made."""
    labels, units, methods = {}, {}, list(merging)
    for name, ((source, column), *_) in roles.covariates.items():
        if about := description_of(source.spec.file, files).get(column):
            labels[name], units[name] = about.label, about.unit
            methods.append(about.method)
        elif column in source.table.labels:
            labels[name] = source.table.labels[column]
    units = {name: unit for name, unit in units.items() if unit}
    return {"labels": labels, "units": units, "derivations": tuple(dict.fromkeys(filter(None, methods)))}


def _periods(
    figures: Arrays,
    covariates: Arrays,
    types: pd.Series,
    timeline: Timeline,
    analysed: np.ndarray,
    drawn: pd.Series,
) -> dict[str, Any]:
    """The study's `periods` and `period_covariates`."""
    area, time = np.nonzero(analysed)
    columns = {name: values[analysed] for name, values in figures.items()}
    columns["offset"] = _log(columns.pop("exposure"))
    place = {
        "area": (drawn.cumsum().to_numpy() - 1)[area],
        "period": np.array(timeline.slots)[time],
        "time": time,
    }
    periods = pd.DataFrame(place | columns)
    values = pd.DataFrame({name: it[analysed] for name, it in covariates.items()}, index=periods.index)
    return {"periods": periods, "period_covariates": values.astype(types)}
