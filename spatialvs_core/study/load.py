"""From files and settings to a checked Study."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from . import ledger as reasons
from .errors import InputError, listed, quoted
from .join import regions
from .join.matching import vintage_warning
from .join.points import points_among
from .join.sources import Source, Sources, concerning, open_sources
from .ledger import Ledger
from .measure.cases import Cases, account_for_rows, count_cases
from .measure.covariates import covariate_values, covariate_warnings, numeric_values, text_values
from .measure.exposure import Exposure, read_exposure, standardised
from .measure.rows import Rows, arrange
from .read.cache import remembered
from .read.files import Files, inputs_of, locate
from .read.geometry import locations
from .read.table import Remarks, words
from .spec import DataSettings
from .study import Study

NAME_COLUMNS = re.compile(
    r"namelsad( \d+)?|location|geo display label|(area|county|cty|tract|district) ?name|name( \d+)?"
)

Column = tuple[Source, str]


def load_study(data: DataSettings, source: Path | Files) -> Study:
    """Read, join and check a study.

    `source` is the folder that file names are relative to, or name -> path of the only files that may be read.
    Raises InputError, which is a Question where a setting would settle the matter.
    """
    data, files = locate(data, source) if isinstance(source, Path) else (data, source)
    return _Assembly(data, files, sources_of(data, files)).study()


def remembered_study(data: DataSettings, files: Files) -> Study:
    """`load_study` for a caller that asks again and again, and never changes what it gets."""
    return remembered(
        ("study", inputs_of(data, files), data.model_dump_json()), lambda: load_study(data, files)
    )


def sources_of(data: DataSettings, files: Files) -> Sources:
    """`open_sources`, remembered."""
    data = data.but(split=None, covariates=(), categorical=(), name=None, suppressed=None, absent=None)
    return remembered(
        ("sources", inputs_of(data, files), data.model_dump_json()), lambda: open_sources(data, files)
    )


class _Assembly:
    """Gives the columns their roles, and keeps the account while doing so."""

    def __init__(self, data: DataSettings, files: Files, sources: Sources) -> None:
        self.data, self.files, self.sources = data, files, sources
        self.ledger = Ledger(sources.areas["id"])
        self.remarks = Remarks()
        self.remarks.add(sources.remarks)
        self.case_columns = self._case_columns()
        if not data.population and not data.expected:
            raise InputError("Choose the column of population, or of expected counts.")
        self._check_roles()
        names = [data.population, data.expected, *data.covariates]
        names += data.coordinates if data.coordinates and self._has_boundaries else ()
        names += [data.split.column] if data.split and not data.split.file else []
        used = {source: list(columns) for source, columns in self.case_columns.items()}
        for source, column in map(sources.find, filter(None, names)):
            used.setdefault(source, []).append(column)
        self.rows: dict[Source, Rows] = {}
        for source, columns in used.items():
            with concerning(source.position):
                self.rows[source] = arrange(source, columns, source in self.case_columns, self.remarks)
        for source in sources.sources:
            if source not in used and source.position is not None:
                self.remarks.notes.append(f"No column of {source.name} is used.")

    @property
    def _has_boundaries(self) -> bool:
        return self.sources.sources[-1].position is None

    def study(self) -> Study:
        data, ledger, areas = self.data, self.ledger, self.sources.areas
        ledger.exclude(
            areas.geometry.isna(), reasons.NO_SHAPE, data.areas or self.sources.sources[0].name, ""
        )
        for rows in self.rows.values():
            self._exclude_duplicated(rows)
        population = self._exposure(data.population, people=True)
        given = self._exposure(data.expected, people=False)
        covariates = self._covariates(population)
        xy, region = self._locations(), self._regions()
        counts = self._cases()
        cases = pd.concat([found.by_area for found in counts], axis=1).sum(axis=1, min_count=1)

        expected = given.by_area if given else None
        if expected is None and population and population.strata and data.standardise:
            expected = standardised(population, counts, ledger.kept, self.remarks)
            if expected is not None:
                ledger.exclude(
                    expected == 0, reasons.ZERO_POPULATION, population.rows.source.name, "No one at risk"
                )
        if not ledger.kept.any():
            raise InputError(
                f"No area is left to analyse ({ledger.summary()}). Check the keys and the columns."
            )
        people = population.by_area if population else pd.Series(np.nan, index=areas.index)
        exposure = people / data.population_per if expected is None else expected
        if expected is None:
            expected = people * cases[ledger.kept].sum() / people[ledger.kept].sum()
        table = gpd.GeoDataFrame(
            {
                "id": areas["id"],
                "name": self._names(),
                "region": region.fillna(""),
                "cases": cases,
                "population": people,
                "expected": expected,
                "offset": np.log(exposure.where(exposure > 0)),
                **xy,
                "excluded": ledger.reasons,
            },
            geometry=areas.geometry,
        )
        self._warn(table[ledger.kept], covariates[ledger.kept])
        return self._finish(table, covariates, cases)

    def _finish(self, table: gpd.GeoDataFrame, covariates: pd.DataFrame, cases: pd.Series) -> Study:
        kept, drawn = self.ledger.kept, table.geometry.notna()
        for name in covariates.select_dtypes("category"):
            covariates[name] = covariates[name].cat.set_categories(sorted(covariates[name][kept].unique()))
        labels = {name: self.sources.find(name) for name in self.data.covariates}
        return Study(
            areas=table[drawn].reset_index(drop=True),
            covariates=covariates[drawn].reset_index(drop=True),
            lonlat=table.crs is not None,
            labels={name: s.table.labels[c] for name, (s, c) in labels.items() if c in s.table.labels},
            losses=self.ledger.losses(cases),
            notes=tuple(dict.fromkeys(self.remarks.notes)),
            warnings=tuple(dict.fromkeys(self.remarks.warnings)),
            inputs=inputs_of(self.data, self.files),
        )

    def _case_columns(self) -> dict[Source, list[str]]:
        columns: dict[Source, list[str]] = {
            source: [] for source in self.sources.sources if source.spec.case_list
        }
        if columns and self.data.cases:
            raise InputError(
                "Cases are given both as a case list and as a column of counts. Use one of them."
            )
        for source, column in map(self.sources.find, self.data.cases):
            columns.setdefault(source, []).append(column)
        if not columns:
            raise InputError("Choose the column of cases, or say that a table is a list with one row a case.")
        return columns

    def _check_roles(self) -> None:
        data = self.data
        roles: dict[Column, str] = {}
        named = [("the cases", name) for name in data.cases] + [
            ("a covariate", name) for name in data.covariates
        ]
        named += [("the population", data.population or ""), ("the expected counts", data.expected or "")]
        named += [("the name", data.name or "")]
        named += [("the split", data.split.column)] if data.split and not data.split.file else []
        for role, name in filter(lambda pair: pair[1], named):
            column = self.sources.find(name)
            earlier = roles.get(column)
            if earlier == role:
                raise InputError(f"{quoted(name)} is given twice as {role}. Give it once.")
            if earlier == "the cases":
                raise InputError(
                    f"{quoted(name)} cannot be both the cases and {role}. Choose another column."
                )
            if column[0].spec.case_list:
                raise InputError(
                    f"{quoted(name)} is in the case list {column[0].name}, which says nothing of areas without "
                    f"cases. Take {role} from a table with a row for every area."
                )
            roles[column] = role
        if unknown := set(map(self.sources.find, data.categorical)) - set(
            map(self.sources.find, data.covariates)
        ):
            raise InputError(
                f"{listed(c for _, c in unknown)} is marked categorical, but is not a covariate. Add it."
            )

    def _exclude_duplicated(self, rows: Rows) -> None:
        source = rows.source
        self.ledger.exclude(
            source.area_keys.isin(rows.conflicts), reasons.DUPLICATED, source.name, "Its rows disagree"
        )

    def _exclude_shared(self, rows: Rows) -> pd.Series:
        """A covariate of a county may serve each of its tracts; a count may not. Returns the areas that share."""
        source = rows.source
        shared = source.area_keys.duplicated(keep=False) & rows.present
        if shared.any() and shared[rows.present].all():
            raise InputError(
                f"Each key of {source.name} matches several areas of the boundaries. Use boundaries of the same "
                f"kind of area, or merge them by making {listed(source.areas_key)} their id (areas_id)."
            )
        self.ledger.exclude(shared, reasons.DUPLICATED, source.name, "Its key is shared with another area")
        return shared

    def _require(self, rows: Rows, column: str, values: pd.Series) -> None:
        name = rows.source.name
        if values.isna().all():
            raise InputError(
                f"Column {quoted(column)} of {name} has no values for these areas. Choose another."
            )
        self.ledger.exclude(~rows.present, reasons.NO_ROW, name, "")
        self.ledger.exclude(values.isna(), reasons.MISSING, name, f"No value of {column}")

    def _exposure(self, name: str | None, people: bool) -> Exposure | None:
        if not name:
            return None
        source, column = self.sources.find(name)
        rows = self.rows[source]
        self._exclude_shared(rows)
        with concerning(source.position):
            exposure = read_exposure(rows, column, people, self.data, self.remarks)
        self._require(rows, column, exposure.by_area)
        self.ledger.exclude(exposure.by_area == 0, reasons.ZERO_POPULATION, source.name, f"{column} is zero")
        return exposure

    def _covariates(self, population: Exposure | None) -> pd.DataFrame:
        categorical = set(map(self.sources.find, self.data.categorical))
        columns = {}
        for name in self.data.covariates:
            source, column = found = self.sources.find(name)
            rows = self.rows[source]
            weights = population.by_row if population and population.rows is rows else None
            with concerning(source.position):
                values = covariate_values(
                    rows, column, found in categorical, self.data.missing_codes, weights, self.remarks
                )
            self._require(rows, column, values)
            columns[name] = values
        return pd.DataFrame(columns, index=self.sources.areas.index)

    def _locations(self) -> pd.DataFrame:
        shapes, data = self.sources.areas.geometry, self.data
        if not data.coordinates or not self._has_boundaries:
            return locations(shapes)
        xy = []
        for source, column in map(self.sources.find, data.coordinates):
            with concerning(source.position):
                xy.append(numeric_values(self.rows[source], column, data.missing_codes, None, self.remarks))
            self._require(self.rows[source], column, xy[-1])
        points = points_among(
            source.name,
            xy[0],
            xy[1],
            data.coordinates_crs,
            "coordinates_crs",
            shapes,
            self.sources.kilometres,
        )
        self.ledger.exclude(points.isna(), reasons.NO_SHAPE, source.name, "Its coordinates are 0, 0")
        self.remarks.notes.append(f"Areas are located at {listed(data.coordinates)}, not at their centroids.")
        return locations(points)

    def _regions(self) -> pd.Series:
        split, areas = self.data.split, self.sources.areas
        if split is None:
            return pd.Series(regions.WHOLE, index=areas.index)
        if split.file:
            name, found = split.file, regions.overlay(areas.geometry, split, self.files, self.remarks)
        else:
            source, column = self.sources.find(split.column)
            values = text_values(self.rows[source], column, self.data.missing_codes)
            self._require(self.rows[source], column, values)
            name, found = source.name, regions.group(values, split)
        self.ledger.exclude(found.isna(), reasons.NO_REGION, name, "")
        regions.refuse_too_many(found[self.ledger.kept], split)
        return found

    def _cases(self) -> list[Cases]:
        counts: dict[Source, Cases] = {}
        for source, columns in self.case_columns.items():
            shared = self._exclude_shared(self.rows[source])
            with concerning(source.position):
                found = count_cases(self.rows[source], columns, self.data, self.ledger, self.remarks)
            # Cases under a shared key belong to no one area, and are entered once in the account.
            lost = found.by_area[shared].groupby(source.area_keys).first()
            self.ledger.lose_rows(
                reasons.DUPLICATED,
                pd.DataFrame(
                    {
                        "source": source.name,
                        "key": lost.index,
                        "detail": "Matches several areas",
                        "cases": lost.array,
                    }
                ),
            )
            counts[source] = Cases(found.rows, found.by_row, found.by_area.mask(shared))
        for source, rows in self.rows.items():
            account_for_rows(
                rows, counts[source].by_row if source in counts else None, self.ledger, self.remarks
            )
            unmatched = source.row_keys[rows.strays].drop_duplicates()
            if warning := vintage_warning(source.name, unmatched, source.area_keys[~rows.present], rows.keys):
                self.remarks.warnings.append(warning)
        return list(counts.values())

    def _names(self) -> pd.Series:
        """What people call each area: the chosen column, else one that looks like a name, else the id."""
        ids = self.sources.areas["id"]
        named = [self.sources.find(self.data.name)] if self.data.name else []
        for source in reversed(self.sources.sources):
            if not source.spec.case_list:  # A name there would be a patient's.
                named += [
                    (source, column)
                    for column in source.table.columns
                    if NAME_COLUMNS.fullmatch(words(column))
                ]
        for source, column in named:
            names = source.to_areas(
                source.table.text(column).groupby(source.row_keys).first().drop("", errors="ignore")
            )
            if self.data.name or (
                names.str.contains("[A-Za-z]").any() and names.nunique() > names.count() / 3
            ):
                return names.mask(names == "").fillna(ids)
        return ids

    def _warn(self, areas: pd.DataFrame, covariates: pd.DataFrame) -> None:
        ledger, warnings = self.ledger, self.remarks.warnings
        if not ledger.kept.all():
            left_out = f"{(~ledger.kept).sum():,} of {len(ledger.kept):,} areas"
            warnings.append(f"Left out of the analysis: {left_out} ({ledger.summary()}).")
        if (areas["cases"] > areas["population"]).any():
            warnings.append(
                "Some areas have more cases than people. Check the columns of cases and population."
            )
        if self.data.expected and not 0.2 < areas["cases"].sum() / areas["expected"].sum() < 5:
            warnings.append(
                f"The expected counts in {quoted(self.data.expected)} are far from the cases in total. "
                "If that column is a population, choose it as the population."
            )
        warnings += covariate_warnings(covariates, areas)
