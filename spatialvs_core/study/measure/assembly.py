"""Assembling the `Study` from the facts of its areas and their counts."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import InputError, counted, listed
from ..join.places.distances import km_to_sources
from ..join.places.landmarks import find_landmarks
from ..ledger import Ledger
from ..read.descriptions import description_of
from ..read.files import Files, inputs_of
from ..reading import Reading
from ..study import Study
from .area_attributes import area_names
from .area_facts import AreaFacts, ArraysByName, covariate_columns
from .counts.cases import Counts, balance_of_cases
from .counts.unmatched_rows import record_unmatched_rows
from .covariates.lagged_counts import refuse_lagged_counts
from .covariates.lags import first_analysed_period, lag_fields, lag_label, tell_of_lags
from .denominators import Denominator, balance_of_people
from .periods.timeline import Timeline
from .rates.figures import compute_figures
from .worked_area import worked_area


def assemble_study(
    facts: AreaFacts, counts: Counts, reading: Reading, data: DataSettings, files: Files, notices: Notices
) -> Study:
    """Make the study: its expected counts, each area's figures over its periods, and the balance."""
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
        merged=sources.merging.table if sources.merging else None,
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
    """Warn of the areas and periods that are left out, and of populations taken from another period."""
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
    """Sum each area's figures over its periods. Its population is averaged instead."""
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
    """The study's `periods` and `period_covariates`. Their `time` counts from the fitted period `first`."""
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
