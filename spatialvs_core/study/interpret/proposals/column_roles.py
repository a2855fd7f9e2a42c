"""Proposing the columns of cases, denominators and covariates."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import InputError, Question
from ...join.columns import GROUP_BY_KEYS, columns_named
from ...join.sources import Source, Sources
from ...labels.periods import split_period
from ...measure.long_form import cells_by_role
from ...measure.periods.timeline import Timeline
from ...measure.periods.timeline_building import build_timeline
from ...measure.used_rows import select_rows
from ...read.cache import cached
from ..case_columns import (
    EXPECTED_NAMES,
    POPULATION_NAMES,
    case_candidates,
    is_demographic,
    named_like,
    numeric_columns,
)
from ..case_periods import interpret_time
from ..covariate_columns import guess_covariates
from ..layout import interpret_layouts


def guess_columns(data: DataSettings, sources: Sources, new: Collection[str] = ()) -> DataSettings:
    """Drop the columns that are gone, fill the empty roles, and offer the covariates of `new` files."""
    data = _without_missing_columns(data, sources)
    numeric, unconfirmed = numeric_columns(sources), set(data.unconfirmed)
    if any(source.spec.case_list for source in sources.sources):
        data = data.but(cases=())
    elif not data.cases or (new and "cases" in unconfirmed):  # A new file may put the last guess in doubt.
        data = data.but(cases=_guess_cases(sources))
        unconfirmed.add("cases")
    if not data.population and not data.expected:
        free = {name: found for name, found in numeric.items() if name not in data.cases}
        data = data.but(
            population=_guess_population(free, data, sources),
            expected=next(iter(_best_named(free, EXPECTED_NAMES)), None),
        )
        unconfirmed |= {"population", "expected"}
    data = data.but(unconfirmed=sorted(role for role in unconfirmed if getattr(data, role)))
    holders = {source for name in data.cases for source, _ in columns_named(name, sources)}
    covariates = [name for name in data.covariates if name not in data.cases]
    people = [pair for name in data.population_columns for pair in columns_named(name, sources, True)]
    # A table of population by year is full of its components of change.
    series = {source for source, _ in people if len(people) > 1}
    series = (series | set(filter(is_demographic, sources.sources))) - holders
    for source in sources.sources:
        wanted = (not data.candidates or source.spec.file in new) and source not in series
        if wanted and (source.position is not None or source in holders):
            its_columns = {name: column for name, (holder, column) in numeric.items() if holder is source}
            covariates += guess_covariates(source, its_columns, data)
    return data.but(covariates=tuple(dict.fromkeys(covariates)))


def _without_missing_columns(data: DataSettings, sources: Sources) -> DataSettings:
    """Settings whose columns all exist, under the names that they now have."""
    catalogue = sources.catalogue()

    def current(name: str | None) -> str | None:
        """A column's name gains its file's when a second file has the same column, and loses it again."""
        if name is None or name in catalogue:
            return name
        spellings = (
            (key, (column, f"{source.name}:{column}")) for key, (source, column) in catalogue.items()
        )
        if found := next((key for key, names in spellings if name in names), None):
            return name if split_period(name)[0] and name in data.population_columns else found
        with suppress(InputError):
            return name if columns_named(name, sources) else None  # It stands for a column a year.
        return None

    def all_current(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, map(current, names))))

    split, coordinates = data.split, all_current(data.coordinates or ())
    if split and not split.file:
        column = current(split.column)
        split = split.but(column=column) if column else None
    return data.but(
        **{field: all_current(getattr(data, field)) for field in ("cases", "covariates", "categorical")},
        lags={column: lags for name, lags in data.lags.items() if (column := current(name))},
        population=all_current(data.population_columns),
        group=data.group if data.group == GROUP_BY_KEYS else current(data.group),
        period=[name for name in data.period_columns if any(it.table.find(name) for it in sources.sources)],
        **{field: current(getattr(data, field)) for field in ("expected", "name")},
        coordinates=coordinates if len(coordinates) == 2 else None,
        split=split,
    )


def _best_named(numeric: dict[str, tuple[Source, str]], patterns: tuple[str, ...]) -> list[str]:
    """The columns that match the surest pattern that any does."""
    return next(filter(None, named_like(numeric, patterns)), [])


def _guess_cases(sources: Sources) -> tuple[str, ...]:
    """The one set of columns that looks like counts of cases. If there are several, none: the user is asked."""
    candidates = case_candidates(sources)
    return candidates[0] if len(candidates) == 1 else ()


def _guess_population(
    numeric: dict[str, tuple[Source, str]], data: DataSettings, sources: Sources
) -> str | None:
    """A column named as people; where there is one for each year, the name that stands for them all."""
    named = _best_named(numeric, POPULATION_NAMES)
    stems = Counter(rest for period, rest in (split_period(numeric[name][1]) for name in named) if period)
    for stem, count in stems.most_common(1):
        if count > 1 and data.cases and not any(source.table.find(stem) for source in sources.sources):
            with suppress(InputError):
                if _timeline(
                    data.but(population=stem, covariates=(), lags={}, categorical=()), sources
                ).periods:
                    return stem
    return next(iter(named), None)


def _timeline(data: DataSettings, sources: Sources) -> Timeline:
    """The periods that the cases would have, without measuring anything. The result is cached."""

    def compute() -> Timeline:
        rows = select_rows(sources, interpret_layouts(sources, data, Notices()), data, Notices())
        role_cells = cells_by_role(rows, data, Notices())
        return build_timeline(
            role_cells.cases, interpret_time(role_cells, rows, data, Notices()), data, Notices()
        )

    return cached(("timeline", sources, data.model_dump_json()), compute)


def periods_offered(data: DataSettings, sources: Sources) -> str:
    """What an analysis over time would have, such as "23 years, 2001 to 2023"; "" if the cases have no periods."""
    try:
        timeline = _timeline(data.but(over_time=True, covariates=(), lags={}, categorical=()), sources)
    except InputError as error:
        about_dates = isinstance(error, Question) and error.setting in ("period", "period_unit", "date_order")
        return "dates" if about_dates else ""
    return f"{len(timeline.labels):,} {timeline.axis.unit}s, {timeline.labels[0]} to {timeline.labels[-1]}"
