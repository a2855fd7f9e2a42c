"""Gathering all that is known of the areas apart from their cases: denominators, covariates and places."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...notices import Notices
from .. import ledger as reasons
from ..data_settings import DataSettings
from ..errors import InputError, asking_about_table, quoted
from ..join.columns import SourceColumn, columns_named
from ..join.sources import Sources
from ..ledger import Ledger
from ..read.files import Files
from ..reading import People
from .area_attributes import area_groups, area_locations, area_regions, leave_out
from .covariates.lags import LaggedCovariate, lags_of, require_lagged
from .covariates.values import covariate_values, holds_text, period_values, read_values
from .denominators import Denominator, read_denominator
from .long_form import CellsByRole
from .merged_areas import combine_merged
from .periods.timeline import Timeline
from .used_rows import RowsBySource

# Arrays by area and fitted period: a column for each period over time, and otherwise one.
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
    """Gather each area's denominators, covariates and place. Areas that lack any are left out in the ledger."""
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
    """Every covariate's values by area and fitted period; and the lagged ones again, with their coming values."""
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
