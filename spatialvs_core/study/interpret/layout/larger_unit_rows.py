"""Rows of larger units among those of areas: a state among its counties, or the total of the whole table."""

import numpy as np
import pandas as pd

from ...errors import Question, listed, quoted
from ...join.sources import Source
from ...labels.levels import combination_codes
from ...read.table import among, plain
from .sums import ROUNDING_SHARE

# Below these, a sum of cases or of people could agree by accident.
MIN_CASES = 20
MIN_PEOPLE = 1_000
MIN_AREAS = 5
# How far a table's total may exceed its rows: by cases of unknown place, and with suppressed cells.
MAX_EXCESS, MAX_EXCESS_IF_SUPPRESSED = 1.1, 1.5
SEARCHED_COLUMNS = 20
MAX_KINDS_OF_AREA = 6


def rows_of_larger_units(
    source: Source, parts: pd.Series, cell: np.ndarray, counts: pd.Series | None, people: pd.Series | None
) -> pd.Index:
    """Which rows are sums of other areas' rows. `cell` numbers each row's combination of periods and strata."""
    figures = {
        name: it[parts.index] for name, it in (("people", people), ("cases", counts)) if it is not None
    }
    if not figures:
        return parts.index[:0]
    rows = pd.DataFrame(figures)
    place = combination_codes(parts, cell)
    repeated = pd.Index(place).duplicated(keep=False)
    unmatched = ~source.matched[parts.index].to_numpy()
    size = rows.iloc[:, 0]
    if not repeated.any() and not unmatched.any() and 2 * size.max() < size.sum() / (cell.max() + 1):
        return parts.index[:0]
    # Of two rows under one name, the larger may be the province and the smaller its district.
    rank = (
        size.groupby(place).rank(method="first", na_option="top").to_numpy()
        if repeated.any()
        else place * 0 + 1
    )
    unit = combination_codes(parts, rank)
    units = rows.groupby(unit).sum()
    first = np.unique(unit, return_index=True)[1]
    units["unknown"] = rows.isna().any(axis=1).groupby(unit).any()
    units["key"], units["row"], units["unmatched"] = parts.array[first], parts.index[first], unmatched[first]
    units["suspect"] = units["unmatched"] | (rank[first] > 1)
    measure = str(rows.columns[0])

    larger = _sums_among(source, units, measure)
    if len(figures) == 2 and (bare := units["suspect"] & ~larger & (units["people"] == 0)).any():
        # A row of totals often gives the cases alone.
        rest = units[~larger].drop(columns="people").assign(suspect=bare, unmatched=bare & units["unmatched"])
        larger |= _sums_among(source, rest, "cases").reindex(units.index, fill_value=False)
    if source.spec.duplicates != "exclude" and repeated.any():
        _ask_if_set_apart(source, units[~larger & ~units["unmatched"]], measure)
    return parts.index[larger.to_numpy()[unit]]


def _sums_among(source: Source, units: pd.DataFrame, measure: str) -> pd.Series:
    """Which of the `units` are sums of others, by any of the tests below."""
    larger = _sums_by_code(units, measure) | _sums_by_name(source, units, measure) | _sums_by_position(units)
    larger |= _total_of_all(units[~larger], measure).reindex(units.index, fill_value=False)
    rest = units[~larger]
    if rest["suspect"].any() and _agree(rest[rest["suspect"]], rest[~rest["suspect"]]):
        larger |= units["suspect"]
    return larger


def _same(first: pd.Series | float, second: pd.Series | float, measure: str) -> np.ndarray | np.bool:
    return np.isclose(
        np.asarray(first), second, rtol=ROUNDING_SHARE / 10 if measure == "people" else 1e-9, atol=0
    )


def _agree(wholes: pd.DataFrame, parts: pd.DataFrame) -> bool:
    """Whether some rows hold exactly the cases and people of more numerous others."""
    if len(parts) < max(MIN_AREAS, 2 * len(wholes)):
        return False
    known = [name for name in ("people", "cases") if name in wholes]
    known = known[:1] if parts["unknown"].any() else known
    enough = wholes[known[0]].sum() >= (MIN_PEOPLE if known[0] == "people" else MIN_CASES)
    return bool(enough and all(_same(wholes[name].sum(), parts[name].sum(), name) for name in known))


def _total_of_all(units: pd.DataFrame, measure: str) -> pd.Series:
    """Flag the largest row if the others add up to it: once, or once for each kind of area that they hold."""
    found = pd.Series(False, index=units.index)
    if len(units) <= 2:
        return found
    top = units[measure].idxmax()
    largest, others = units.loc[[top]], units.drop(top)
    value, rest = float(largest[measure].sum()), float(others[measure].sum())
    if _agree(largest, others) or _agree(largest, others[~others["suspect"]]):
        found[top] = True
    elif largest["unmatched"].all() and rest > 0:
        slack = MAX_EXCESS_IF_SUPPRESSED if others["unknown"].any() else MAX_EXCESS
        close = len(others) >= 2 * MIN_AREAS and MIN_CASES <= rest <= value <= slack * rest
        found[top] = close or (value == rest and value > others[measure].max())
    return found


def _sums_by_code(units: pd.DataFrame, measure: str) -> pd.Series:
    """Flag a code such as 51000 or 51 that is the sum of the codes that start with 51."""
    found = pd.Series(False, index=units.index)
    if not units["unmatched"].any() or units["unmatched"].all():
        return found
    codes = units["key"].where(units["key"].str.fullmatch(r"[A-Za-z]{0,3}\d*")).dropna()
    small = codes[~units["unmatched"]]
    if small.empty:
        return found
    width = int(small.str.len().max())
    codes = codes.mask(codes.str.isdigit() & (codes.str.len() == width - 1), "0" + codes)
    unmatched_codes = codes[units["unmatched"]]
    for length in range(width - 1, 0, -1):
        heads = unmatched_codes[unmatched_codes.str[length:].str.strip("0") == ""].drop(
            found.index[found], errors="ignore"
        )
        heads = heads.mask(heads.str.isdigit(), heads.str.zfill(length))
        if len(heads):
            below = codes[(codes.str.len() == width) & ~found].drop(heads.index, errors="ignore")
            sums = units.loc[below.index, measure].groupby(below.str[:length]).sum()
            under = heads.str[:length].map(sums).astype(float)
            found[heads.index] = _same(units.loc[heads.index, measure], under, measure) & (under > 0)
    return found


def _sums_by_name(source: Source, units: pd.DataFrame, measure: str) -> pd.Series:
    """Flag a row that is the sum of the rows which give its name in another column."""
    found = pd.Series(False, index=units.index)
    suspects = units[units["suspect"] & (units["key"] != "") & (units[measure] > units[measure].median())]
    if not len(suspects):
        return found
    for column in source.table.columns[:SEARCHED_COLUMNS]:
        if column in source.key or source.table.cells[column].dtype != "str":
            continue
        if among(suspects["key"], source.table.cells[column]).any():
            parent = source.table.cells[column][units["row"]].set_axis(units.index)
            children = units[~units["suspect"] | (units["unmatched"] & (parent != units["key"]))]
            sums = children[measure].groupby(parent).agg(["sum", "size"]).reindex(suspects["key"])
            found[suspects.index] |= _same(suspects[measure], sums["sum"], measure) & (sums["size"] > 1).array
    return found


def _sums_by_position(units: pd.DataFrame) -> pd.Series:
    """Flag a row whose people, and cases too, are those of the run of rows just below or above it."""
    found = pd.Series(False, index=units.index)
    if "people" not in units or not units["suspect"].any():
        return found
    for ordered in (units, units[::-1]):
        at = np.flatnonzero(ordered["suspect"] & (ordered["people"] >= MIN_PEOPLE))
        running = {name: ordered[name].to_numpy().cumsum() for name in ("people", "cases") if name in units}
        ends = np.searchsorted(running["people"], running["people"][at] + ordered["people"].array[at] - 0.5)
        ends = ends.clip(max=len(units) - 1)
        fits = ends > at + 1
        unknown = ordered["unknown"].to_numpy().cumsum()
        for name, sums in running.items():
            equal = np.abs(sums[ends] - sums[at] - ordered[name].array[at]) < 0.5
            fits &= equal | ((name == "cases") & (unknown[ends] > unknown[at]))
        # Among thousands of unmatched rows one may agree by chance, so runs must hold some area of the map.
        mapped = (~ordered["suspect"]).to_numpy().cumsum()
        found[ordered.index[at[fits & (mapped[ends] > mapped[at])]]] = True
    return found


def _ask_if_set_apart(source: Source, units: pd.DataFrame, measure: str) -> None:
    """Ask about rows that are far larger than the others and that a column sets apart. They may be larger units."""
    large, usual = units[units["suspect"]], units[~units["suspect"]]
    ordinary = usual[measure].median() if measure == "people" else max(usual[measure].max(), MIN_CASES)
    if large.empty or len(large) > len(usual) / 2 or large[measure].min() < 2 * ordinary:
        return
    chosen = set(map(plain, source.spec.where))
    for column in (it for it in source.table.columns[:SEARCHED_COLUMNS] if plain(it) not in chosen):
        text = source.table.text(column)
        kinds, others = text[usual["row"]].unique(), text[large["row"]].unique()
        if len(kinds) + len(others) <= MAX_KINDS_OF_AREA and not set(kinds) & set(others):
            raise Question(
                f"In {source.name}, {listed(large['key'])} also has a much larger row, whose {quoted(column)} is "
                f"{listed(others)}. If that is a larger area of the same name, adding it would count cases "
                "twice. Which rows are to be used?",
                "tables.where",
                {
                    tuple(kinds): "it is a larger area: leave it out",
                    (*kinds, *others): "it is not: keep them all",
                },
                column=column,
            )
