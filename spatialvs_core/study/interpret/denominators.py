"""How a table's denominator adds up over the rows of an area: once, or row by row."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...notices import Notices
from ..errors import Question, asking_about_table, listed, quoted
from ..labels.levels import combination_codes
from ..measure.denominators import groups_ignoring
from ..measure.long_form import CellsByRole, LongCells
from ..reading import People
from .layout.overlaps import intervals_of
from .layout.sums import SAME_PEOPLE

MIN_ALIKE_ROWS = 3  # Two groups of about one size may well be the sexes.
SAME_IN_TWO_ROWS = 0.015


def interpret_people(role_cells: CellsByRole, doubts: Notices) -> tuple[People, ...]:
    """Decide how each table of population, and each of expected counts, adds up."""
    found = []
    for role, sources in (("population", role_cells.population), ("expected", role_cells.expected)):
        for cells in sources:
            with asking_about_table(position := cells.rows.source.position):
                entry = People(
                    origin="file",
                    table=position,
                    role=role,
                    nobody=dict(_levels_without_people(cells, doubts)),
                )
                found.append(
                    entry if cells.rows.parts.is_unique else _settle_repeated_population(cells, entry)
                )
    return tuple(found)


def _levels_without_people(cells: LongCells, doubts: Notices) -> Iterator[tuple[str, list[str]]]:
    """Each column of strata with its levels that have no population at all, such as an unknown age.

    A real band of ages is never among them: its population is missing.
    """
    values = cells.frame["value"]
    if not (values.hasnans and values.notna().any()):
        return
    for axis in cells.rows.strata:
        level = cells.level(axis.column)
        empty = level[~values.notna().groupby(level).transform("any")].unique().tolist()
        if empty and not any(intervals_of([*level.categories], axis.kind).get(it) for it in empty):
            doubts.warn(
                "no-such-people",
                f"{cells.name} gives no {listed(cells.columns.index, 2)} where {quoted(axis.column)} is "
                f"{listed(empty)}, so that is taken to be no group of people.",
            )
            yield axis.column, empty


def _settle_repeated_population(cells: LongCells, entry: People) -> People:
    """Decide, or ask, whether a population that several rows of an area repeat counts once."""
    spec, values = cells.rows.source.spec, cells.frame["value"]
    shared = [axis.column for axis in cells.rows.strata if axis.same_people]
    others = (axis.column for axis in cells.rows.strata if axis.column not in shared)
    repeated = [name for name in others if _spread(values, groups_ignoring(cells, name))[0] == 0]
    in_duplicates = False
    if spec.duplicates == "sum":
        spread, rows = _spread(values, groups_ignoring(cells))
        changing = spread <= (SAME_PEOPLE if rows >= MIN_ALIKE_ROWS else SAME_IN_TWO_ROWS) or (
            spread <= SAME_PEOPLE and _numbered_rows(cells)
        )
        in_duplicates = spread == 0 or (entry.role == "population" and changing)
    if (repeated or in_duplicates) and spec.repeated_population is None:
        raise Question(
            f"In {cells.name}, {listed(cells.columns.index, 2)} is {'' if repeated else 'much '}the same for every "
            f"{listed(repeated) or 'row'} of an area. What does it count?",
            "tables.repeated_population",
            {
                "once": "all of those rows together, so it counts once",
                "sum": "each row alone, so it is added up",
            },
        )
    if spec.repeated_population != "once":
        return entry.but(once_over=shared, origin="user" if repeated or in_duplicates else "arithmetic")
    return entry.but(once_over=shared + repeated, once_in_duplicates=in_duplicates, origin="user")


def _spread(values: pd.Series, group: np.ndarray) -> tuple[float, float]:
    """How far the values within groups of several rows differ, as a share; and such a group's usual size."""
    groups = values.groupby(group).agg(["count", "min", "max"])
    several = groups[(groups["count"] > 1) & (groups["max"] > 0)]
    if several.empty:
        return np.inf, 0
    return float(1 - several["min"].sum() / several["max"].sum()), float(several["count"].median())


def _numbered_rows(cells: LongCells) -> bool:
    """Whether words with numbers in them tell an area's rows apart, as the years of any calendar do."""
    rows, table = cells.rows, cells.rows.source.table
    for column in table.columns:
        if column in rows.layout.columns or table.cells[column].dtype != "str":
            continue
        labels = table.cells[column][rows.keys.index]
        crossed = (
            labels.nunique() < len(labels) / 2
            and combination_codes(rows.keys, labels).max() + 1 > rows.keys.nunique()
        )
        if crossed and labels.str.contains(r"\d\D|\D\d").any():
            return True
    return False
