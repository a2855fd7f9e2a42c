"""One value for each area, and each period, of every role; with the account of what could not be measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...notices import Notices
from .. import ledger as reasons
from ..errors import InputError, counted, listed, quoted
from ..join.columns import SourceColumn, columns_named
from ..join.places.distances import km_to_sources
from ..join.places.landmarks import find_landmarks
from ..join.sources import Sources, asking_about_table
from ..ledger import Ledger
from ..read.described import description_of
from ..read.files import Files, inputs_of
from ..reading import People, Reading
from ..spec import DataSettings
from ..study import Study
from .area_attributes import area_groups, area_locations, area_names, area_regions, leave_out
from .counts.cases import Counts, balance_of_cases
from .counts.unmatched_rows import record_unmatched_rows
from .covariate_values import covariate_values, holds_text, period_values, read_values
from .denominators import Denominator, balance_of_people, read_denominator
from .lagged_counts import refuse_lagged_counts
from .lags import (
    LaggedCovariate,
    first_analysed_period,
    lag_fields,
    lag_label,
    lags_of,
    require_lagged,
    tell_of_lags,
)
from .long_form import CellsByRole
from .merged_areas import combine_merged
from .rates.figures import compute_figures
from .timeline import Timeline
from .used_rows import RowsBySource
from .worked_area import worked_area

# Arrays by area and slot: a column for each period over time, and otherwise one.
ArraysByName = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class AreaFacts:
    """All that is known of the areas but their cases. The steps that follow go on with its ledger.

    Attributes
    ----------
    places : DataFrame
        Each area's `x`, `y`, `region` and `group`.
    merging : tuple of str
        Sentences on how areas were merged, for a report's methods.
    """

    sources: Sources
    rows: RowsBySource
    role_cells: CellsByRole
    timeline: Timeline
    ledger: Ledger
    population: Denominator | None
    expected: Denominator | None
    covariates: ArraysByName
    lagged: dict[str, LaggedCovariate]
    places: pd.DataFrame
    merging: tuple[str, ...]


def gather_area_facts(
    sources: Sources,
    rows: RowsBySource,
    role_cells: CellsByRole,
    timeline: Timeline,
    people: Sequence[People],
    data: DataSettings,
    files: Files,
    notices: Notices,
) -> AreaFacts:
    """Each area's people, covariates and place. Areas that lack any are left out in the ledger."""
    areas = sources.areas
    ledger = Ledger(areas["id"], timeline.fitted_labels)
    ledger.exclude(areas.geometry.isna(), reasons.NO_SHAPE, data.areas or sources.sources[0].name, "")
    leave_out(data, areas["id"], ledger)
    for source, used in rows.items():
        ledger.exclude(
            source.area_keys.isin(used.conflicts), reasons.DUPLICATED, source.name, "Its rows disagree"
        )
    unmerged = rows
    rows, merging = combine_merged(rows, sources, data, files, ledger, notices)
    population, expected = (
        read_denominator(cells, [it for it in people if it.role == role], timeline, ledger, notices)
        if cells
        else None
        for role, cells in (("population", role_cells.population), ("expected", role_cells.expected))
    )
    weights = {
        rows[it]: population.by_row[used]
        for it, used in unmerged.items()
        if population and used in population.by_row
    }
    covariates, lagged = _covariates(rows, weights, timeline, data, sources, ledger, notices)
    places = area_locations(data, sources, rows, ledger, notices).assign(
        region=area_regions(data, sources, rows, files, ledger, notices).fillna(""),
        group=area_groups(data, sources, rows, ledger),
    )
    return AreaFacts(
        sources, rows, role_cells, timeline, ledger, population, expected, covariates, lagged, places, merging
    )


def assemble_study(
    facts: AreaFacts, counts: Counts, reading: Reading, data: DataSettings, files: Files, notices: Notices
) -> Study:
    """The study: expected counts, each area's figures over its periods, and the balance."""
    sources, timeline, ledger = facts.sources, facts.timeline, facts.ledger
    areas = sources.areas
    for used in (used for used in facts.rows.values() if not used.layout.cases):
        record_unmatched_rows(used, None, ledger, notices)
    _require_areas(ledger)
    measured = compute_figures(
        facts.population, facts.expected, counts, reading, timeline, data, ledger, notices
    )
    figures = measured.figures
    first = first_analysed_period(ledger)
    tell_of_lags(timeline, first, ledger, notices)
    _tell_of_gaps(facts.population, timeline, first, areas["id"], ledger, notices)

    # An area that is left out shows what is known of it.
    shown = ledger.included | ~ledger.kept.to_numpy()[:, None]
    places, drawn = facts.places, areas.geometry.notna()
    refuse_lagged_counts(facts.lagged, figures, ledger.included)
    table = pd.DataFrame(
        {"id": areas["id"], "name": area_names(reading.names, sources), "region": places["region"]}
    )
    table = table.assign(
        **_over_periods(figures, shown),
        **places[["x", "y"]],
        excluded=ledger.reasons,
        group=places["group"],
        **measured.rates,
    )
    if data.near:
        table["km_to_source"] = km_to_sources(data, files, areas.geometry, notices)
    covariates = _area_covariates(facts.covariates, shown, ledger.included)[drawn].reset_index(drop=True)
    landmarks = find_landmarks(sources, data, files, notices)
    return Study(
        areas=gpd.GeoDataFrame(table, geometry=areas.geometry)[drawn].reset_index(drop=True),
        covariates=covariates,
        lonlat=areas.crs is not None,
        losses=ledger.losses(counts.lower),
        notices=tuple(dict.fromkeys(notices)),
        inputs=inputs_of(data, files),
        **_period_tables(
            figures, facts.covariates, covariates.dtypes, timeline, first, ledger.included, drawn
        ),
        time=timeline.axis_from(first),
        **lag_fields(facts.lagged, len(timeline.fitted_labels) - first, ledger.kept, drawn),
        stated_total=counts.stated_total,
        landmarks=landmarks,
        lost_counts=ledger.lost_counts(counts.lower),
        **measured.tables(ledger.included),
        **_descriptions(facts, data, files),
        merged=sources.merging and sources.merging.table,
        reading=reading,
        balance=_balance(facts, counts, table[ledger.kept], data),
        worked=worked_area(areas["id"], ledger.kept, facts.role_cells, counts, timeline),
    )


def _balance(facts: AreaFacts, counts: Counts, analysed: pd.DataFrame, data: DataSettings) -> pd.DataFrame:
    lines = balance_of_cases(counts, facts.ledger, analysed["cases"].sum())
    for role in ("population", "expected"):
        if found := getattr(facts, role):
            cells = getattr(facts.role_cells, role)
            lines += balance_of_people(cells, role, found, analysed[role].sum(), data, facts.ledger)
    return pd.concat(lines, ignore_index=True)


def covariate_columns(covariate: str, rows: RowsBySource) -> list[SourceColumn]:
    """A covariate's column, or its column for each period."""
    return [(it, column) for it, used in rows.items() for column in used.layout.covariates.get(covariate, ())]


def _covariates(
    rows: RowsBySource,
    weights: dict[Any, pd.Series],
    timeline: Timeline,
    data: DataSettings,
    sources: Sources,
    ledger: Ledger,
    notices: Notices,
) -> tuple[ArraysByName, dict[str, LaggedCovariate]]:
    """The values of every candidate, and the lagged ones with what is known of their coming periods."""
    categorical = {column for name in data.categorical for column in columns_named(name, sources)}
    found: ArraysByName = {}
    lagged: dict[str, LaggedCovariate] = {}
    for name in data.covariate_columns:
        columns = covariate_columns(name, rows)
        (source, column), used_columns = columns[0], [(rows[holder], column) for holder, column in columns]
        lags, said = [lag for lag in data.lags.get(name, ()) if lag], Notices()
        if lags and (columns[0] in categorical or holds_text(*used_columns[0])):
            raise InputError(
                f"{quoted(name)} holds categories, which cannot be lagged. Give it as a column of 0 and 1, or remove "
                "its lags (--lags)."
            )
        with asking_about_table(source.position):
            if lags:
                read = {it: read_values(*it, data.missing_codes, said) for it in used_columns}
                lagged |= lags_of(name, lags, period_values(read, weights, said), timeline)
            if name in data.candidates:
                found[name] = covariate_values(
                    f"covariate {name}",
                    used_columns,
                    columns[0] in categorical,
                    weights,
                    timeline,
                    data,
                    said,
                )
                rows[source].require(column if len(columns) == 1 else name, pd.isna(found[name]), ledger)
        # Its lags do use periods that the cases do not cover.
        notices.extend(it for it in said if not (lags and it.code == "other-periods"))
    for name, it in lagged.items():
        found[name] = it.observed
        require_lagged(name, it, rows[covariate_columns(it.column, rows)[0][0]], ledger)
    return {name: found[name] for name in data.candidates}, lagged


def _require_areas(ledger: Ledger) -> None:
    if not ledger.kept.any():
        cause = ". ".join(filter(None, [f"({ledger.summary()})", ledger.commonest_detail()]))
        raise InputError(f"No area is left to analyse {cause}. Check the keys and the columns.")


def _tell_of_gaps(
    population: Denominator | None,
    timeline: Timeline,
    first: int,
    ids: pd.Series,
    ledger: Ledger,
    notices: Notices,
) -> None:
    kept, analysed, labels = ledger.kept, ledger.included, np.array(timeline.fitted_labels)
    if not kept.all():
        notices.warn(
            "areas-left-out",
            f"Left out of the analysis: {(~kept).sum():,} of {len(kept):,} areas ({ledger.summary()}).",
        )
    if len(empty := labels[first:][~analysed[:, first:].any(axis=0)]):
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


def _log(denominator: np.ndarray | pd.Series) -> np.ndarray:
    return np.log(np.where(denominator > 0, denominator, np.nan))


def _over_periods(figures: ArraysByName, shown: np.ndarray) -> dict[str, pd.Series | np.ndarray]:
    """Sums over each area's periods, and its mean population."""
    tables = {name: pd.DataFrame(np.where(shown, values, np.nan)) for name, values in figures.items()}
    sums = {name: table.sum(axis=1, min_count=1) for name, table in tables.items()}
    return sums | {"population": tables["population"].mean(axis=1), "offset": _log(sums.pop("denominator"))}


def _area_covariates(covariates: ArraysByName, shown: np.ndarray, analysed: np.ndarray) -> pd.DataFrame:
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


def _descriptions(facts: AreaFacts, data: DataSettings, files: Files) -> dict[str, Any]:
    """The labels and units of the covariates, and how those that were derived were made."""
    labels, units, methods = {}, {}, list(facts.merging)
    for name in data.covariate_columns:
        source, column = covariate_columns(name, facts.rows)[0]
        if about := description_of(source.spec.file, files).get(column):
            labels[name], units[name] = about.label, about.unit
            methods.append(about.method)
        elif column in source.table.labels:
            labels[name] = source.table.labels[column]
    for name, it in facts.lagged.items():
        labels[name] = lag_label(labels.get(it.column, it.column), it.lag, facts.timeline.axis.unit)
        units[name] = units.get(it.column, "")
    labels = {name: labels[name] for name in data.candidates if name in labels}
    units = {name: units[name] for name in data.candidates if units.get(name)}
    return {"labels": labels, "units": units, "derivations": tuple(dict.fromkeys(filter(None, methods)))}


def _period_tables(
    figures: ArraysByName,
    covariates: ArraysByName,
    types: pd.Series,
    timeline: Timeline,
    first: int,
    analysed: np.ndarray,
    drawn: pd.Series,
) -> dict[str, Any]:
    """The study's `periods` and `period_covariates`. Its time counts from the step `first`."""
    area, time = np.nonzero(analysed)
    columns = {name: values[analysed] for name, values in figures.items()}
    columns["offset"] = _log(columns.pop("denominator"))
    place = {
        "area": (drawn.cumsum().to_numpy() - 1)[area],
        "period": np.array(timeline.fitted_labels)[time],
        "time": time - first,
    }
    periods = pd.DataFrame(place | columns)
    values = pd.DataFrame({name: it[analysed] for name, it in covariates.items()}, index=periods.index)
    return {"periods": periods, "period_covariates": values.astype(types)}
