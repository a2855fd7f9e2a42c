"""How a study's files are read: every decision, as plain data that says where it came from.

Only `interpret` makes a Reading. Applying one involves no judgement, so the same Reading always gives the same
numbers. It holds no count and no cell of a case list. A `table` is a position in `DataSettings.tables`, or None
for the attributes of the boundaries; a `file` is there only for people to read.
"""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from .data_settings import Frozen, Names, PeriodUnit, WeekCalendar

# "file" is the file's own declaration. "arithmetic" is what the figures leave no doubt about.
Origin = Literal["user", "file", "arithmetic", "guess"]
# Of one column among several that make up a period: which part it gives. An "implied" one adds nothing.
PeriodPart = Literal["whole", "half", "quarter", "month", "week", "day", "other", "implied"]
# The kinds of layout that a `Format` stores under their own names.
LAYOUTS_WITH_A_FIELD = ("area_sheets", "area_columns")


class Entry(Frozen):
    """One decision."""

    origin: Origin


class Choice(Entry):
    """A decision that one word states."""

    value: str


class Format(Entry):
    """How a file becomes a table.

    Attributes
    ----------
    area_columns : tuple of str
        Columns that each hold one area's values. They are turned into rows.
    area_sheets : tuple of str
        Sheets that each hold one area's rows. They are stacked.
    other_layout : tuple or None
        For any other kind of layout in `reshaping`: its name and its parts. It is stored only where it is used.
    values : str or None
        What the settings call the column of values that reshaping makes, if they use none of the file's names.
    """

    file: str
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None
    area_columns: Names = ()
    area_sheets: Names = ()
    other_layout: tuple[str, Names] | None = None
    values: str | None = None

    @property
    def layout(self) -> tuple[str, tuple[str, ...]] | None:
        """The name of the table's kind of layout, and its parts; None if the table is long already."""
        for name in LAYOUTS_WITH_A_FIELD:
            if parts := getattr(self, name):
                return name, parts
        return self.other_layout

    def with_layout(self, name: str, parts: Sequence[str]) -> Self:
        """A copy that records a kind of layout."""
        if name in LAYOUTS_WITH_A_FIELD:
            return self.but(**{name: tuple(parts)})
        return self.but(other_layout=(name, tuple(parts)))

    @model_serializer(mode="wrap")
    def _without_unused_layout(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        stored: dict[str, Any] = serialise(self)
        if self.other_layout is None:
            stored.pop("other_layout", None)
        return stored


class Join(Entry):
    """How the rows of a table find their areas: by `key`, or in a case list by `coordinates`.

    Attributes
    ----------
    tables : tuple of int
        The table, and any that continue it and are stacked under it.
    key_variant : int or None
        Which of `join.table_keys.other_paddings` pads the key, if the usual padding does not match.
    respellings : tuple of str
        The rules of `join.respelling` that match further keys, in order.
    spellings : dict
        A row's key -> the area's key, where the row's name was preferred to its code, or names all the areas
        of a merge.
    coordinates : tuple or None
        Without boundaries, those of the one table whose rows are the areas.
    """

    file: str
    tables: tuple[int, ...]
    key: Names = ()
    areas_key: Names = ()
    key_variant: int | None = None
    respellings: Names = ()
    spellings: dict[str, str] = Field(default_factory=dict)
    coordinates: tuple[str, str] | None = None


class CrosswalkColumns(Entry):
    """The boundaries' key, and the crosswalk's columns of those codes and of the other vintage's."""

    areas_key: Names
    own: Names
    other: Names


class Joins(Frozen):
    """How the areas are identified, and each table joined to them.

    Attributes
    ----------
    areas_id : tuple of str
        Empty when the areas go by their row numbers.
    other_vintage : tuple of int
        Where areas are merged: the tables whose codes are not of the boundaries' vintage.
    """

    areas_id: Names = ()
    tables: tuple[Join, ...] = ()
    crosswalk: CrosswalkColumns | None = None
    other_vintage: tuple[int, ...] = ()


class Columns(Entry):
    """The columns of one role.

    Attributes
    ----------
    skipped : tuple of str
        Columns that were named too, but are totals of `names` or overlap them.
    numbered : str or None
        What the columns are, if they are periods that only a number tells apart, such as "Week 1".
    period : str
        The period of columns that name none, from the name of their file.
    """

    names: Names = ()
    skipped: Names = ()
    numbered: PeriodPart | None = None
    period: str = ""


class Levels(Entry):
    """A column that tells the rows of one area apart, and what is done with its levels.

    Periods are kept apart or added up, as the study asks; ages and other strata are added up. Nothing says
    that the levels of an "other" column may be added.

    Attributes
    ----------
    skipped : tuple of str
        The levels that are totals of others or overlap them.
    whole : str or None
        Of those, the total of all the rest. It stands in where an area's parts are suppressed or absent.
    same_people : bool
        Each level has the whole population, as each quarter of a year has.
    last_column : str or None
        Where `column` gives a period's first year, the column that gives its last.
    """

    column: str
    kind: Literal["period", "age", "stratum", "other"]
    skipped: Names = ()
    whole: str | None = None
    same_people: bool = False
    part: PeriodPart = "whole"
    last_column: str | None = None


class TotalRows(Entry):
    """Rows that sum others: all the rows of some `keys`, and some further `rows`, counted from 0."""

    keys: Names = ()
    rows: tuple[int, ...] = ()


class Layout(Frozen):
    """Which columns of a table play which part, and how its rows relate to areas, periods and strata.

    Attributes
    ----------
    cases : Columns or None
        With no names, each row is a case.
    covariates : dict
        A covariate's name -> its column here, or its column for each period.
    others : tuple of str
        The columns of the split, the group and the coordinates.
    dates : Choice or None
        The column of a case list's dates, or the one period that all rows give, where `levels` has none.
    decimal_marks : dict
        Of the columns that have numbers such as 1,234.
    """

    file: str
    table: int | None = None
    cases: Columns | None = None
    population: Columns | None = None
    expected: Columns | None = None
    covariates: dict[str, Names] = Field(default_factory=dict)
    others: Names = ()
    levels: tuple[Levels, ...] = ()
    dates: Choice | None = None
    totals: TotalRows | None = None
    decimal_marks: dict[str, str] = Field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """Every column that is used."""
        figures = [
            name for role in (self.cases, self.population, self.expected) if role for name in role.names
        ]
        return [*figures, *(name for names in self.covariates.values() for name in names), *self.others]


class PeriodStyle(Entry):
    """What the labels of some periods mean, where a label alone does not say.

    Attributes
    ----------
    after_year : str
        What the 12 of 2011-12 is: a month, a week, or the last year of a span.
    serial_dates : bool
        Bare numbers are a spreadsheet's days, or milliseconds since 1970.
    latest_year : int or None
        Labels of two digits are years up to this one.
    date_months, date_days : int
        A date stands for the stretch of this many months that holds it, or else for this many days from it.
    seasons : bool
        2018-19 is one year from July, not two years.
    """

    day_first: bool = False
    after_year: Literal["month", "week", "year"] = "month"
    weeks: WeekCalendar | None = None
    serial_dates: bool = False
    latest_year: int | None = None
    date_months: int = 0
    date_days: int = 1
    seasons: bool = False


class Time(Entry):
    """How the periods of the cases are read.

    `origin` is that of the span: after a guess, no rate is given "a year".

    Attributes
    ----------
    styles : dict
        By "cases", "population", "expected" or "covariate NAME".
    order : tuple of str
        Every period, if they are not dates.
    unit : str or None
        The longer periods that the cases' own are counted in; or what periods that are not dates are.
    week_53 : bool
        False where the file gives every year 52 weeks.
    span : str or None
        The time that the cases cover, where their periods do not state it.
    """

    styles: dict[str, PeriodStyle] = Field(default_factory=dict)
    order: Names = ()
    unit: PeriodUnit | None = None
    week_53: bool = True
    span: str | None = None


class People(Entry):
    """How a table's population, or its expected counts, add up over the rows of an area.

    Attributes
    ----------
    once_over : tuple of str
        Columns in each of whose levels the population is given in full.
    once_in_duplicates : bool
        So it is in rows that nothing tells apart.
    nobody : dict
        A column -> its levels that have cases but no people, such as an unknown age.
    """

    table: int | None = None
    role: Literal["population", "expected"]
    once_over: Names = ()
    once_in_duplicates: bool = False
    nobody: dict[str, Names] = Field(default_factory=dict)


class Counting(Frozen):
    """What the cells of one table of cases mean.

    Attributes
    ----------
    running : Choice
        "no"; "yes" if each count includes the earlier ones; "yearly" if they start again each year.
    dashes : Choice
        "zero", "missing" or "suppressed".
    absent : Choice
        What no row means: "zero", "exclude" or "suppressed". In a case list, what a period without cases means.
    recoded : tuple of str
        Ids of areas whose rows may be under other codes, so that their counts are unknown.
    """

    table: int | None = None
    running: Choice
    dashes: Choice
    absent: Choice
    recoded: Names = ()


class Pair(Entry):
    """A column of the population's strata, and the column of the cases that has the same groups."""

    people: str
    cases: str


class NameColumn(Entry):
    """The column that names the areas for people."""

    table: int | None = None
    column: str


class Series(Frozen):
    """A table, with any that are stacked under it, that added files continue.

    Attributes
    ----------
    columns : tuple of str
        Those that an added file must have. Of these, `key` and `strata` tell a period's rows apart, and `numbers`
        hold figures.
    periods : tuple of Levels
        The columns that give each row's period.
    period_columns : tuple of str
        Or else the columns that are one a period, of which `cases` hold cases.
    style : PeriodStyle
        Of the periods of all the files together.
    """

    tables: tuple[int, ...]
    columns: Names = ()
    key: Names = ()
    strata: Names = ()
    numbers: Names = ()
    periods: tuple[Levels, ...] = ()
    period_columns: Names = ()
    cases: Names = ()
    decimal_marks: dict[str, str] = Field(default_factory=dict)
    style: PeriodStyle


class Addition(Frozen):
    """How an added file is read, and the first table of each series that it continues."""

    format: Format
    sheet: str | None = None
    tables: tuple[int, ...] = ()


class Additions(Frozen):
    """How the files that were added to a study are read.

    `files` has an entry for each of `DataSettings.additions`. Of those that are `superseded`, nothing is used.
    """

    series: tuple[Series, ...]
    files: tuple[Addition, ...]
    superseded: Names = ()


class Doubt(Frozen):
    """A notice that `interpret` gave, which is given again whenever the Reading is applied."""

    code: str
    severity: Literal["note", "warning"]
    text: str
    remedy: str = ""
    detail: str = ""


class Reading(Frozen):
    """Every decision on how a study's files are read.

    `fingerprint` is of the files and settings that it was made for; with any others it is made afresh.
    """

    fingerprint: str
    formats: tuple[Format, ...] = ()
    joins: Joins
    additions: Additions | None = None
    layouts: tuple[Layout, ...]
    time: Time
    people: tuple[People, ...] = ()
    counting: tuple[Counting, ...] = ()
    strata: tuple[Pair, ...] = ()
    names: NameColumn | None = None
    doubts: tuple[Doubt, ...] = ()

    def join_of(self, table: int | None) -> Join | None:
        """How a table is joined to the areas; None for the boundaries."""
        return next((join for join in self.joins.tables if join.tables[0] == table), None)
