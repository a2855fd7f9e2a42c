"""The population at risk and the expected counts."""

from dataclasses import dataclass

import pandas as pd

from ..errors import Question, listed, quoted
from ..join.strata import levels
from ..read.table import Remarks, among
from ..spec import DataSettings
from .cases import Cases
from .rows import Rows

# With fewer of the cases than this in the population's strata, the two tables group people differently.
MIN_STRATIFIED_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Exposure:
    """A population or an expected count: what each row adds to its area, and the areas' totals."""

    rows: Rows
    by_row: pd.Series
    strata: list[str]
    by_area: pd.Series


def read_exposure(rows: Rows, column: str, people: bool, data: DataSettings, remarks: Remarks) -> Exposure:
    """Sum over strata. Over periods, `people` are averaged, being the same people, and expected counts add up."""
    source = rows.source
    values = rows.numbers(column, data.missing_codes, remarks, count=people).values
    rows.refuse_negative(column, values)
    values = values[rows.keys.index]
    place = pd.concat([rows.keys, rows.period, rows.strata], axis=1, ignore_index=True)
    axes = dict(zip(rows.strata.columns, place.columns[2:], strict=True))
    repeated = [name for name, axis in axes.items() if _repeats(values, place.drop(columns=axis))]
    in_duplicates = source.spec.duplicates == "sum" and _repeats(values, place)
    if (repeated or in_duplicates) and source.spec.repeated_population is None:
        over = f"every {listed(repeated)}" if repeated else "every row"
        raise Question(
            f"In {source.name}, {quoted(column)} is the same for {over} of an area. What does it count?",
            "tables.repeated_population",
            {
                "once": "all of those rows together, so it counts once",
                "sum": "each row alone, so it is added up",
            },
        )
    strata = list(axes)
    if (repeated or in_duplicates) and source.spec.repeated_population == "once":
        strata = [name for name in axes if name not in repeated]
        once = place.drop(columns=[axes[name] for name in repeated]).assign(value=values)
        values = values.mask(once.duplicated() & values.notna(), 0)
    elif strata:
        remarks.notes.append(f"{quoted(column)} in {source.name} was summed over {listed(strata)}.")
    if (periods := rows.period.nunique()) > 1:
        how = "averaged, so rates are for the whole span" if people else "summed"
        remarks.notes.append(f"Over the {periods:,} periods of {source.name}, {quoted(column)} was {how}.")
        if people:
            # Averaged stratum by stratum, so that a year with no row does not shrink the population.
            cell = [place[axis] for axis in (0, *(axes[name] for name in strata))]
            values = values / rows.period.groupby(cell).transform("nunique")
    if strata:
        cells = place[[0, *(axes[name] for name in strata)]].drop_duplicates()[0].value_counts()
        if cells.nunique() > 1:
            remarks.warnings.append(
                f"Some areas have no row in {source.name} for some strata, so their {quoted(column)} may be too "
                "small. Check that rows without cases were not left out of the export."
            )
    return Exposure(rows, values, strata, rows.sum_by_area(values).mask(rows.any_by_area(values.isna())))


def _repeats(values: pd.Series, place: pd.DataFrame) -> bool:
    """Whether the value is the same throughout each group of several rows."""
    groups = values.groupby([place[column] for column in place])
    several = (groups.count() > 1) & (groups.max() > 0)
    return bool(several.any() and (groups.nunique()[several] == 1).all())


def standardised(
    population: Exposure, cases: list[Cases], kept: pd.Series, remarks: Remarks
) -> pd.Series | None:
    """Expected counts by indirect standardisation: each stratum's rate in the analysed areas, times its people.

    None, with a warning, when the cases do not come in the population's strata.
    """
    source = population.rows.source
    tables = [found.rows.source.table for found in cases]
    shared = [name for name in population.strata if all(table.find(name) for table in tables)]
    if not shared:
        remarks.warnings.append(
            f"The population comes in strata of {listed(population.strata)}, but the cases have no columns of "
            "those names, so the rates are not standardised."
        )
        return None

    def by_stratum(rows: Rows, values: pd.Series) -> tuple[pd.Series, pd.Series]:
        table = rows.source.table
        parts = [levels(table, table.column(name))[rows.keys.index] for name in shared]
        stratum = parts[0].str.cat(parts[1:], sep="|") if parts[1:] else parts[0]
        analysed = among(rows.keys, rows.source.area_keys[kept])
        return stratum, values[rows.keys.index][analysed].groupby(stratum[analysed]).sum()

    stratum, people = by_stratum(population.rows, population.by_row)
    counts = pd.concat([by_stratum(found.rows, found.by_row)[1] for found in cases]).groupby(level=0).sum()
    rates = (counts.reindex(people.index, fill_value=0) / people)[people > 0]
    placed, total = (rates * people).sum(), counts.sum()
    if not total:
        return None
    unplaced = counts.index[(counts > 0) & ~counts.index.isin(rates.index)]
    if placed < MIN_STRATIFIED_SHARE * total:
        remarks.warnings.append(
            f"The cases and {source.name} do not use the same groups of {listed(shared)}, so the rates are "
            "not standardised. Write the groups alike in both."
        )
        return None
    if len(unplaced):
        remarks.warnings.append(
            f"Some cases are in groups of {listed(shared)} that have no population in {source.name}. They count "
            "in their areas, and the expected counts were scaled up to match."
        )
    remarks.notes.append(
        f"Expected counts are indirectly standardised over {listed(shared)}, with the rates of all analysed areas."
    )
    return population.rows.sum_by_area(population.by_row * stratum.map(rates).fillna(0)) * total / placed
