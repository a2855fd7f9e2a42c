"""Which files make a study and how to read them: the [data] part of analysis.toml."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, NonNegativeInt, model_validator


def _as_names(value: Any) -> Any:
    """Let one name stand for a list of one, and a number such as a year for its text."""
    items = [value] if isinstance(value, str | int) else value
    if isinstance(items, list | tuple):
        return tuple(str(item) if isinstance(item, int) else item for item in items)
    return items


def _one_or_several(value: Any) -> Any:
    """A list of one name is that name, and an empty list is none."""
    names = _as_names(value)
    if not isinstance(names, tuple) or len(names) > 1:
        return names
    return names[0] if names else None


def _as_text(value: Any) -> Any:
    """Let a number such as a year, or a date, stand for its text."""
    return str(value) if isinstance(value, int | date) else value


def _as_range(value: Any) -> Any:
    """Let "1-9", "1 to 9" or "1,9" stand for the pair."""
    if not isinstance(value, str):
        return value
    if len(ends := re.findall(r"\d+", value)) != 2:
        raise ValueError(f"A range of counts is two whole numbers, such as 1-9, not {value!r}.")
    return ends


def _as_file(value: Any) -> Any:
    """Let a file's name stand for settings that hold nothing else."""
    return {"file": value} if isinstance(value, str) else value


def _as_lags(value: Any) -> Any:
    """Let one number, "1,2,3" or "1-3" stand for a column's lags, which are put in order."""
    typed = (
        ",".join(map(str, value))
        if isinstance(value, Iterable) and not isinstance(value, str)
        else str(value)
    )
    lags: set[int] = set()
    for part in typed.split(","):
        if re.match(r"\s*-\d", part):
            raise ValueError(
                f"A lag cannot be negative, as {part.strip()} is. It counts periods back, such as 1,2,3."
            )
        ends = re.fullmatch(r"\s*(\d{1,3})(?:\s*[-–]\s*(\d{1,3}))?\s*", part)
        if not ends or int(ends[1]) > int(ends[2] or ends[1]):
            raise ValueError(
                f"Lags are whole numbers of periods under 1,000, such as 1,2,3 or 1-3, not {typed!r}."
            )
        lags.update(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return tuple(sorted(lags))


def lag_name(column: str, lag: int) -> str:
    """The name of the covariate that is a column `lag` periods before."""
    return f"{column}_lag{lag}" if lag else column


Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]
OneOrSeveral = Annotated[str | tuple[str, ...] | None, BeforeValidator(_one_or_several)]
Text = Annotated[str | None, BeforeValidator(_as_text)]
Lags = Annotated[tuple[int, ...], BeforeValidator(_as_lags)]
PeriodUnit = Literal["year", "quarter", "month", "week"]
WeekCalendar = Literal["iso", "cdc"]
Acceptable = Literal["unmatched", "undated", "combined", "unfiltered", "groups", "names", "codes"]
StandardPopulation = Literal["us2000", "european2013", "who"]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Frozen(BaseModel):
    """Settings that cannot change, and that refuse a misspelt name."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def but(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return self.model_validate({**dict(self), **changes})


class TableSettings(Frozen):
    """One table. What is left unset is worked out from the file, or asked.

    Attributes
    ----------
    sheet
        The sheet of a workbook, the file inside a zip, or the object in an R data file.
    header_row
        The row that holds the column names, counted from 1; 0 if there is none.
    key, areas_key
        The column or columns that name the area here, and those that they match in the boundaries.
    where
        Use only the rows that have one of these values in each of these columns.
    replace
        The text of a cell -> what it should say, such as an area's name as the boundaries spell it.
    period, strata
        The columns that tell the rows of one area apart: its years, and its groups of people.
    duplicates
        What to do with differing rows of one area that nothing tells apart.
    repeated_population
        Whether a population that is the same in each of an area's strata counts once or is summed.
    case_list
        Each row is one case, placed by `key` or else by `coordinates` (x, y) in the system `crs`.
    """

    file: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    header_row: int | None = Field(default=None, ge=0)
    key: Names = ()
    areas_key: Names = ()
    where: dict[str, Names] = {}
    replace: dict[str, str] = {}
    period: Names = ()
    strata: Names = ()
    duplicates: Literal["exclude", "sum"] | None = None
    repeated_population: Literal["once", "sum"] | None = None
    case_list: bool = False
    coordinates: tuple[str, str] | None = None
    crs: str | None = None


class SplitSettings(Frozen):
    """How areas are divided into regions that are fitted separately.

    Attributes
    ----------
    column
        A column of the study or, with `file`, of that layer of regions.
    groups
        Region name -> the values of `column` in it. Without groups, each value is a region.
    """

    column: str
    file: str | None = None
    layer: str | None = None
    crs: str | None = None
    groups: dict[str, Names] = {}

    @model_validator(mode="after")
    def _one_region_a_value(self) -> Self:
        values = [value for group in self.groups.values() for value in set(group)]
        if twice := sorted({value for value in values if values.count(value) > 1}):
            raise ValueError(f"The value {twice[0]!r} is in two regions. Keep it in one.")
        if any(not name.strip() for name in self.groups):
            raise ValueError("Every region needs a name.")
        return self


class CrosswalkSettings(Frozen):
    """A table of old and new codes. `old` and `new` name its columns, which are otherwise found."""

    file: str
    sheet: str | None = None
    old: Names = ()
    new: Names = ()


class LandmarkSettings(Frozen):
    """Larger units to outline on maps: the values of a column of the study or, with `file`, of that layer.

    With neither they are found from the areas' keys.
    """

    shown: bool = True
    column: str | None = None
    file: str | None = None
    layer: str | None = None
    crs: str | None = None


class NearSettings(Frozen):
    """Sources, such as waste sites or roads, and the upper limits in km of the bands of distance around them."""

    file: str
    layer: str | None = None
    crs: str | None = None
    bands: tuple[Positive, ...] = Field(default=(2.0, 5.0, 10.0), min_length=1, max_length=12)

    @model_validator(mode="after")
    def _bands_widen(self) -> Self:
        if sorted(set(self.bands)) != list(self.bands):
            raise ValueError("Give the bands' limits in km from the nearest outward, such as 2,5,10.")
        return self


class DataSettings(Frozen):
    """The files of a study, the role of each column, and every answer to a question.

    A draft may be incomplete: `load_study` says what is missing. A column that several files have is written
    "file:column".

    Attributes
    ----------
    areas, layer, crs, encoding
        The boundary file and how to read it. Without one, a table's coordinates are mapped as points.
    areas_id, name
        The columns that identify an area in the boundaries, and the column that names it for people.
    areas_duplicates, areas_decimal
        As a table's `duplicates` and `decimal`, for values held in the boundary file itself.
    cases
        Columns of counts, which are summed. Empty when a table is a case list.
    population
        One column, or several that are summed. `population_columns` is always a tuple.
    population_per
        The offset is log(population / population_per); this moves the intercept and nothing else.
    standardise
        Compute expected counts by indirect standardisation when the population comes in strata.
    standard_population
        Also give rates that are directly standardised to these ages.
    group
        A column whose values, such as states, each get a random effect.
    period, period_unit, over_time
        The column or columns of periods, the unit that they are counted in, and whether they are kept apart.
    weeks, span
        The calendar of numbered weeks, and the time that the cases cover, such as "2018-2022".
    first_period, last_period
        Cases outside these are left out.
    lags
        A column -> the numbers of periods by which it may act late. Each gives a covariate; see `candidates`.
    categorical
        Covariates whose numbers are codes for categories. Text columns are categories anyway.
    coordinates, coordinates_crs
        Columns (x, y) that locate the areas instead of their centroids.
    suppressed
        Fit a suppressed count as lying in its range, or leave its area out, or use the middle of the range, or
        this number.
    suppressed_range
        The lowest and highest count that a suppressed cell may stand for, where the file does not say.
    absent, blank_cases
        Whether an area or year with no row in the table of cases, and an empty cell of cases, mean zero.
    dashes
        What a dash in a column of cases means.
    cumulative
        Whether each period's count includes those before it.
    date_order
        How to read a date such as 3/4/2020.
    missing_codes
        Further spellings of a missing value.
    leave_out
        Ids of areas that are not to be analysed.
    merge
        Areas that are to be one, each written as their ids with + between them.
    additions
        Files of later periods, in the order in which they were added. Each continues the table whose columns it has,
        is read with that one's settings, and supersedes all earlier ones in the periods that it covers.
    accept
        The questions to which the user's answer is that the files are right as they are.
    unconfirmed
        The roles, "cases" or "population", whose columns the Data page proposed and nobody has confirmed.
    """

    areas: str | None = None
    layer: str | None = None
    crs: str | None = None
    encoding: str | None = None
    areas_id: Names = ()
    areas_duplicates: Literal["exclude", "sum"] | None = None
    areas_decimal: Literal[".", ","] | None = None
    name: str | None = None
    cases: Names = ()
    population: OneOrSeveral = None
    population_per: Positive = 1.0
    expected: str | None = None
    standardise: bool = True
    standard_population: StandardPopulation | None = None
    group: str | None = None
    period: OneOrSeveral = None
    period_unit: PeriodUnit | None = None
    weeks: WeekCalendar | None = None
    span: Text = None
    first_period: Text = None
    last_period: Text = None
    over_time: bool = False
    covariates: Names = ()
    lags: dict[str, Lags] = {}
    categorical: Names = ()
    coordinates: tuple[str, str] | None = None
    coordinates_crs: str | None = None
    suppressed: Literal["censored", "exclude", "midpoint"] | Positive | None = None
    suppressed_range: Annotated[tuple[NonNegativeInt, NonNegativeInt] | None, BeforeValidator(_as_range)] = (
        None
    )
    absent: Literal["exclude", "zero"] | None = None
    blank_cases: Literal["exclude", "zero"] = "exclude"
    dashes: Literal["zero", "missing", "suppressed"] | None = None
    cumulative: bool | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    missing_codes: Names = ()
    leave_out: Names = ()
    merge: Names = ()
    accept: Annotated[tuple[Acceptable, ...], BeforeValidator(_as_names)] = ()
    unconfirmed: Names = ()
    tables: tuple[TableSettings, ...] = ()
    additions: Names = ()
    split: SplitSettings | None = None
    crosswalk: Annotated[CrosswalkSettings | None, BeforeValidator(_as_file)] = None
    landmarks: LandmarkSettings | None = None
    near: NearSettings | None = None

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.suppressed_range and self.suppressed_range[0] > self.suppressed_range[1]:
            raise ValueError("The range of suppressed counts starts with its lowest, such as 1-9.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _lags_imply_over_time(cls, content: Any) -> Any:
        return {"over_time": True} | content if isinstance(content, dict) and content.get("lags") else content

    @model_validator(mode="after")
    def _lags_are_possible(self) -> Self:
        if self.lags and not self.over_time:
            raise ValueError("Lags need a study over time. Set over_time, or remove the lags.")
        if twice := [name for name in self.lagged if name in self.covariate_columns]:
            raise ValueError(f"{twice[0]!r} is the name of both a column and a lag. Use one of them.")
        return self

    @property
    def covariate_columns(self) -> tuple[str, ...]:
        """The names of the columns that covariates are read from, with or without a lag."""
        return (*self.covariates, *(column for column in self.lags if column not in self.covariates))

    @property
    def lagged(self) -> dict[str, tuple[str, int]]:
        """The name of each lagged covariate -> its column and its lag."""
        return {lag_name(it, lag): (it, lag) for it, lags in self.lags.items() for lag in lags if lag}

    @property
    def candidates(self) -> tuple[str, ...]:
        """The names of the study's covariates: each column that is wanted as it is, followed by its lags."""
        return tuple(
            lag_name(column, lag)
            for column in self.covariate_columns
            for lag in sorted({*self.lags.get(column, ()), *([0] if column in self.covariates else [])})
        )

    @property
    def population_columns(self) -> tuple[str, ...]:
        """`population` as a tuple, however it was written."""
        return (self.population,) if isinstance(self.population, str) else self.population or ()

    @property
    def period_columns(self) -> tuple[str, ...]:
        """`period` as a tuple, however it was written."""
        return (self.period,) if isinstance(self.period, str) else self.period or ()

    @property
    def file_names(self) -> list[str]:
        """Every file that the settings name."""
        parts = (*self.tables, self.split, self.crosswalk, self.landmarks, self.near)
        return [
            name for name in (self.areas, *(part and part.file for part in parts), *self.additions) if name
        ]

    def with_files(self, rename: Callable[[str], str]) -> Self:
        """A copy with every file under another name."""

        def renamed(part: Any) -> Any:
            return part.but(file=rename(part.file)) if part and part.file else part

        return self.but(
            areas=self.areas and rename(self.areas),
            tables=tuple(map(renamed, self.tables)),
            additions=tuple(map(rename, self.additions)),
            **{name: renamed(getattr(self, name)) for name in ("split", "crosswalk", "landmarks", "near")},
        )

    def with_table(self, position: int, **changes: Any) -> Self:
        """A copy with some fields of one table changed."""
        tables = list(self.tables)
        tables[position] = tables[position].but(**changes)
        return self.but(tables=tuple(tables))
