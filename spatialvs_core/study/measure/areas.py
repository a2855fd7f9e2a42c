"""One value an area for each role, with the account of what could not be measured."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd

from .. import ledger as reasons
from ..errors import InputError, listed
from ..join import regions
from ..join.matching import vintage_warning
from ..join.points import points_among
from ..join.sources import Source, Sources, concerning
from ..ledger import Ledger
from ..read.files import Files, inputs_of
from ..read.geometry import locations
from ..read.table import Remarks, words
from ..spec import DataSettings
from ..study import Study
from .cases import Cases, account_for_rows, count_cases
from .covariates import covariate_values, numeric_values, text_values
from .exposure import Exposure, read_exposure, standardised
from .roles import case_columns, check_roles
from .rows import Rows, arrange

NAME_COLUMNS = re.compile(
    r"namelsad( \d+)?|location|geo display label|(area|county|cty|tract|district) ?name|name( \d+)?"
)
Arranged = dict[Source, Rows]


def measure(data: DataSettings, sources: Sources, files: Files) -> Study:
    """Give the columns their roles. The ledger and the remarks are this step's own, and end in the Study."""
    areas, ledger, remarks = sources.areas, Ledger(sources.areas["id"]), Remarks()
    remarks.add(sources.remarks)
    ledger.exclude(areas.geometry.isna(), reasons.NO_SHAPE, data.areas or sources.sources[0].name, "")
    rows = _arranged(data, sources, ledger, remarks)
    population = _exposure(data.population, True, data, sources, rows, ledger, remarks)
    given = _exposure(data.expected, False, data, sources, rows, ledger, remarks)
    covariates = _covariates(population, data, sources, rows, ledger, remarks)
    xy = _locations(data, sources, rows, ledger, remarks)
    region = _regions(data, sources, rows, files, ledger, remarks)
    counts = _cases(data, sources, rows, ledger, remarks)
    cases = pd.concat([found.by_area for found in counts], axis=1).sum(axis=1, min_count=1)

    expected = given.by_area if given else None
    if expected is None and population and population.strata and data.standardise:
        expected = standardised(population, counts, ledger.kept, remarks)
        if expected is not None:
            ledger.exclude(
                expected == 0, reasons.ZERO_POPULATION, population.rows.source.name, "No one at risk"
            )
    if not (kept := ledger.kept).any():
        raise InputError(f"No area is left to analyse ({ledger.summary()}). Check the keys and the columns.")
    if not kept.all():
        remarks.warnings.append(
            f"Left out of the analysis: {(~kept).sum():,} of {len(kept):,} areas ({ledger.summary()})."
        )
    people = population.by_area if population else pd.Series(np.nan, index=areas.index)
    exposure = people / data.population_per if expected is None else expected
    columns = {"id": areas["id"], "name": _names(data, sources), "region": region.fillna(""), "cases": cases}
    columns["population"] = people
    columns["expected"] = people * cases[kept].sum() / people[kept].sum() if expected is None else expected
    columns |= {"offset": np.log(exposure.where(exposure > 0)), **xy, "excluded": ledger.reasons}
    for name in covariates.select_dtypes("category"):
        covariates[name] = covariates[name].cat.set_categories(sorted(covariates[name][kept].unique()))
    labels, drawn = {name: sources.find(name) for name in data.covariates}, areas.geometry.notna()
    return Study(
        areas=gpd.GeoDataFrame(columns, geometry=areas.geometry)[drawn].reset_index(drop=True),
        covariates=covariates[drawn].reset_index(drop=True),
        lonlat=areas.crs is not None,
        labels={name: s.table.labels[c] for name, (s, c) in labels.items() if c in s.table.labels},
        losses=ledger.losses(cases),
        notes=tuple(dict.fromkeys(remarks.notes)),
        warnings=tuple(dict.fromkeys(remarks.warnings)),
        inputs=inputs_of(data, files),
    )


def _arranged(data: DataSettings, sources: Sources, ledger: Ledger, remarks: Remarks) -> Arranged:
    counts = case_columns(data, sources)
    check_roles(data, sources)
    names = [data.population, data.expected, *data.covariates]
    names += data.coordinates if data.coordinates and sources.sources[-1].position is None else ()
    names += [data.split.column] if data.split and not data.split.file else []
    used, rows = {source: list(columns) for source, columns in counts.items()}, {}
    for source, column in map(sources.find, filter(None, names)):
        used.setdefault(source, []).append(column)
    for source, columns in used.items():
        with concerning(source.position):
            rows[source] = arrange(source, columns, source in counts, remarks)
        disagree = source.area_keys.isin(rows[source].conflicts)
        ledger.exclude(disagree, reasons.DUPLICATED, source.name, "Its rows disagree")
    unused = [source for source in sources.sources if source not in used and source.position is not None]
    remarks.notes += [f"No column of {source.name} is used." for source in unused]
    return rows


def _exposure(
    name: str | None,
    people: bool,
    data: DataSettings,
    sources: Sources,
    rows: Arranged,
    ledger: Ledger,
    remarks: Remarks,
) -> Exposure | None:
    if not name:
        return None
    source, column = sources.find(name)
    rows[source].exclude_shared(ledger)
    with concerning(source.position):
        exposure = read_exposure(rows[source], column, people, data, remarks)
    rows[source].require(column, exposure.by_area, ledger)
    ledger.exclude(exposure.by_area == 0, reasons.ZERO_POPULATION, source.name, f"{column} is zero")
    return exposure


def _covariates(
    people: Exposure | None,
    data: DataSettings,
    sources: Sources,
    rows: Arranged,
    ledger: Ledger,
    remarks: Remarks,
) -> pd.DataFrame:
    categorical, columns = set(map(sources.find, data.categorical)), {}
    for name in data.covariates:
        source, column = found = sources.find(name)
        weights = people.by_row if people and people.rows is rows[source] else None
        with concerning(source.position):
            columns[name] = covariate_values(
                rows[source], column, found in categorical, data.missing_codes, weights, remarks
            )
        rows[source].require(column, columns[name], ledger)
    return pd.DataFrame(columns, index=sources.areas.index)


def _locations(
    data: DataSettings, sources: Sources, rows: Arranged, ledger: Ledger, remarks: Remarks
) -> pd.DataFrame:
    shapes, xy = sources.areas.geometry, []
    if not data.coordinates or sources.sources[-1].position is not None:
        return locations(shapes)
    for source, column in map(sources.find, data.coordinates):
        with concerning(source.position):
            xy.append(numeric_values(rows[source], column, data.missing_codes, None, remarks))
        rows[source].require(column, xy[-1], ledger)
    crs = data.coordinates_crs
    points = points_among(source.name, xy[0], xy[1], crs, "coordinates_crs", shapes, sources.kilometres)
    ledger.exclude(points.isna(), reasons.NO_SHAPE, source.name, "Its coordinates are 0, 0")
    remarks.notes.append(f"Areas are located at {listed(data.coordinates)}, not at their centroids.")
    return locations(points)


def _regions(
    data: DataSettings, sources: Sources, rows: Arranged, files: Files, ledger: Ledger, remarks: Remarks
) -> pd.Series:
    if (split := data.split) is None:
        return pd.Series(regions.WHOLE, index=sources.areas.index)
    if split.file:
        name, found = split.file, regions.overlay(sources.areas.geometry, split, files, remarks)
    else:
        source, column = sources.find(split.column)
        values = text_values(rows[source], column, data.missing_codes)
        rows[source].require(column, values, ledger)
        name, found = source.name, regions.group(values, split)
    ledger.exclude(found.isna(), reasons.NO_REGION, name, "")
    regions.refuse_too_many(found[ledger.kept], split)
    return found


def _cases(
    data: DataSettings, sources: Sources, rows: Arranged, ledger: Ledger, remarks: Remarks
) -> list[Cases]:
    counts: dict[Source, Cases] = {}
    for source, columns in case_columns(data, sources).items():
        shared = rows[source].exclude_shared(ledger)
        with concerning(source.position):
            found = count_cases(rows[source], columns, data, ledger, remarks)
        # Cases under a shared key belong to no one area, and are entered once in the account.
        lost = found.by_area[shared].groupby(source.area_keys.rename("key")).first().reset_index(name="cases")
        ledger.lose_rows(reasons.DUPLICATED, lost.assign(source=source.name, detail="Matches several areas"))
        counts[source] = Cases(found.rows, found.by_row, found.by_area.mask(shared))
    for source, own in rows.items():
        account_for_rows(own, counts[source].by_row if source in counts else None, ledger, remarks)
        unmatched = source.row_keys[own.strays].drop_duplicates()
        if warning := vintage_warning(source.name, unmatched, source.area_keys[~own.present], own.keys):
            remarks.warnings.append(warning)
    return list(counts.values())


def _names(data: DataSettings, sources: Sources) -> pd.Series:
    """What people call each area: the chosen column, else one that looks like a name, else the id."""
    ids = sources.areas["id"]
    named = [sources.find(data.name)] if data.name else []
    for source in reversed(sources.sources):
        if not source.spec.case_list:  # A name there would be a patient's.
            named += [
                (source, column) for column in source.table.columns if NAME_COLUMNS.fullmatch(words(column))
            ]
    for source, column in named:
        names = source.to_areas(
            source.table.text(column).groupby(source.row_keys).first().drop("", errors="ignore")
        )
        if data.name or (names.str.contains("[A-Za-z]").any() and names.nunique() > names.count() / 3):
            return names.mask(names == "").fillna(ids)
    return ids
