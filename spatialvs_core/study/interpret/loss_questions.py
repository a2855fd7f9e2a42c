"""Questions to the user where a guess would lose cases. Losing more than 1% of them is a question, not a note."""

import difflib

import pandas as pd

from ..data_settings import DataSettings
from ..errors import Question, asking_about_table, counted, listed, quoted
from ..join.keys import fold_keys
from ..join.sources import Source, Sources
from ..join.vintages import suspected_recoding
from ..labels.levels import is_unknown
from ..measure.long_form import CellsByRole, LongCells, period_labels_in, to_long_form
from ..measure.periods.timeline import Timeline
from ..measure.used_rows import RowsBySource, UsedRows
from ..reading import Joins
from .case_periods import refuse_too_many_periods
from .combined_areas import ask_about_combined_areas
from .filters import ask_about_filters
from .layout.row_axes import MAX_DUPLICATED_SHARE
from .layout.sums import SAME_PEOPLE

MATERIAL_SHARE = 0.01
# How alike two names must be to be proposed as one: where an area has no rows, and where it has some.
ALIKE, VERY_ALIKE = 0.7, 0.85
MOSTLY = 0.8
MOST_CHOICES = 8
MOST_UNMATCHED_KEYS, MOST_NAMES = 30, 5_000


def ask_about_rows(rows_by_source: RowsBySource, sources: Sources, data: DataSettings) -> None:
    """Ask about repeated rows, one-sided filters and combined areas, before any cell is added up."""
    for source, rows in rows_by_source.items():
        with asking_about_table(source.position):
            repeated = pd.Index(rows.conflicts)
            if rows.layout.cases and source.position is not None:
                repeated = repeated.union(source.row_keys[rows.copies].unique())
            if len(repeated) > max(2, MAX_DUPLICATED_SHARE * rows.keys.nunique()):
                _ask_about_duplicates(rows, repeated)
    ask_about_filters(rows_by_source, data)
    ask_about_combined_areas(rows_by_source, sources, data)


def _ask_about_duplicates(rows: UsedRows, keys: pd.Index) -> None:
    """Ask what to do with the several rows that each of `keys` has, unless the user has said."""
    source, table = rows.source, rows.source.table
    if source.spec.duplicates is not None:
        return
    repeated_keys = source.row_keys[source.row_keys.isin(keys[:500])]
    groups = table.cells.loc[repeated_keys.index].groupby(repeated_keys)
    differing = [
        it for it in table.columns[:100] if it not in rows.layout.columns and (groups[it].nunique() > 1).any()
    ]
    hint = f" They differ in {listed(differing)}." if differing else ""
    raise Question(
        f"{source.name} has several rows for one area, such as {listed(keys, 2)}.{hint} "
        "If they are years or groups of people, name the columns that say so (--period, --strata); if "
        "only some are wanted, choose them (--where). Otherwise, what is to be done with them?",
        "tables.duplicates",
        {"sum": "add up the rows of each area", "exclude": "leave out areas whose rows disagree"},
    )


def ask_about_losses(
    rows_by_source: RowsBySource,
    role_cells: CellsByRole,
    joins: Joins,
    timeline: Timeline,
    data: DataSettings,
) -> None:
    """Ask where a join, a date or a repeated row would take more than a little of the cases out of the study."""
    refuse_too_many_periods(timeline, " and ".join(cells.name for cells in role_cells.cases))
    frames = [cells.frame[~cells.frame["period"].isin(timeline.outside)] for cells in role_cells.cases]
    by_area = pd.concat(frames).groupby("area")["value"].sum()
    for rows in (
        cells.rows for cells in role_cells.cases if len(cells.rows.wholes)
    ):  # Parts may be suppressed.
        by_area = by_area.combine(
            to_long_form(rows, "cases", rows.wholes).frame.groupby("area")["value"].sum(), max, 0
        )
    material = MATERIAL_SHARE * by_area.sum()
    by_area = by_area.drop(-1, errors="ignore")
    # An area that one file of population lacks loses nothing if another has it.
    unserved = by_area.drop(
        [area for cells in role_cells.population for area in cells.frame["area"].unique()], errors="ignore"
    )
    origins: dict[int | None, str] = {join.tables[0]: join.origin for join in joins.tables}
    for source, rows in rows_by_source.items():
        with asking_about_table(source.position):
            in_conflict = source.area_keys.index[source.area_keys.isin(rows.conflicts)]
            # A key that was guessed may repeat because it is not the whole key.
            named = (
                origins.get(source.position) == "user" if source.position is not None else bool(data.areas_id)
            )
            if not named and by_area.reindex(in_conflict).sum() > MATERIAL_SHARE * by_area.sum():
                _ask_about_duplicates(rows, rows.conflicts)
            if (
                len(rows.unmatched)
                and source.key
                and source.position is not None
                and "unmatched" not in data.accept
            ):
                frame = next(
                    (it for it, cells in zip(frames, role_cells.cases, strict=True) if cells.rows is rows),
                    None,
                )
                _ask_about_unmatched_rows(
                    rows, frame, unserved if rows.layout.population else by_area, material, named, data
                )
    if not timeline.over_time:
        for cells in role_cells.population:
            with asking_about_table(cells.rows.source.position):
                _ask_which_population(cells, timeline)
    if "undated" not in data.accept:
        for cells in role_cells.cases:
            with asking_about_table(cells.rows.source.position):
                _ask_about_dates(cells, timeline)


def _ask_about_unmatched_rows(
    rows: UsedRows,
    cells: pd.DataFrame | None,
    by_area: pd.Series,
    material: float,
    named: bool,
    data: DataSettings,
) -> None:
    """Ask about rows that match no area, if they could be some area's and enough cases are at stake.

    `cells` are the table's cases, and `material` is how many are enough. `named` says that the user chose the key:
    a code is then matched as it is written, which is no guess.
    """
    source = rows.source
    keys = source.row_keys[rows.unmatched]
    lost = pd.Series(0.0, keys.unique())
    if cells is not None:
        unmatched = cells[cells["area"] < 0]
        lost = unmatched["value"].groupby(source.row_keys[unmatched["row"]].to_numpy()).sum()
    lost = lost[[not is_unknown(key) for key in lost.index]].sort_values(ascending=False, kind="stable")
    areas_without_rows = source.area_keys[~rows.present & (source.area_keys != "")]
    if lost.empty or source.area_keys.empty:
        return
    if source.area_keys.str.fullmatch(r"\S*\d\S*").mean() > MOSTLY:
        found = None if named or source.spec.case_list or data.absent else suspected_recoding(source)
        at_stake = (
            0.0
            if found is None
            else _cases_at_stake(lost.reindex(found.keys), areas_without_rows[found.areas], by_area, cells)
        )
        if found and at_stake > material:
            _ask_if_same_places(
                source, found.sentence, _closest_names(found.keys, areas_without_rows[found.areas], 1.0)
            )
        return
    if source.spec.case_list and (
        data.absent == "exclude" or (data.absent is None and suspected_recoding(source))
    ):
        return  # Whether its empty areas had no cases is asked, or was answered, with the counts.
    if named and source.area_keys.str.fullmatch("[A-Z-]{1,6}").mean() > MOSTLY:
        return
    alike = _closest_names(lost.index[:MOST_UNMATCHED_KEYS], areas_without_rows, ALIKE)
    if len(source.area_keys) <= MOST_NAMES and len(lost) < rows.keys.nunique():
        alike = _closest_names(lost.index[:MOST_UNMATCHED_KEYS], source.area_keys, VERY_ALIKE) | alike
    could_be = lost if len(areas_without_rows) else lost[list(alike)]
    at_stake = _cases_at_stake(could_be, areas_without_rows, by_area, cells)
    zero = cells is not None and (
        data.absent == "zero" or source.spec.case_list or "zero" in source.table.omits
    )
    false_zero = zero and any(
        lost[key] > 0 and areas_without_rows.isin([area]).any() for key, area in alike.items()
    )
    # A few rows over and a few areas without any are likely the same places, however few their cases.
    few_over = (
        MATERIAL_SHARE * len(source.area_keys)
        < len(areas_without_rows)
        <= len(lost)
        <= 2 * len(areas_without_rows)
    )
    if at_stake > material or false_zero or (few_over and at_stake):
        empty = (
            f", and no row for {counted(len(areas_without_rows), 'area')}, such as {listed(areas_without_rows[:3])}"
            if len(areas_without_rows)
            else ""
        )
        evidence = (
            f"{source.name} has rows under keys that are not in the boundaries, such as "
            f"{listed([*alike, *could_be.index.difference(list(alike), sort=False)][:3])}{empty}."
        )
        _ask_if_same_places(
            source, evidence, alike or _closest_names(could_be.index, areas_without_rows, 1.0)
        )


def _cases_at_stake(
    lost: pd.Series, areas_without_rows: pd.Series, by_area: pd.Series, cells: pd.DataFrame | None
) -> float:
    """The cases in a table's unmatched rows; or, if it holds no cases, in the areas that it has no row for."""
    return float(lost.sum() if cells is not None else by_area.reindex(areas_without_rows.index).sum())


def _closest_names(unmatched: pd.Index | pd.Series, areas: pd.Series, cutoff: float) -> dict[str, str]:
    """Unmatched key -> the area whose name is most like it, where the likeness reaches `cutoff`.

    With a cutoff of 1, a single unmatched key is paired with a single area whatever their names.
    """
    if len(unmatched) == len(areas) == 1 and cutoff == 1:
        return {next(iter(unmatched)): areas.iloc[0]}
    names = dict(zip(fold_keys(areas[:MOST_NAMES]), areas, strict=False))
    likeness = []
    for key, spelt in zip(unmatched, fold_keys(pd.Series(list(unmatched), dtype="str")), strict=True):
        for name in difflib.get_close_matches(spelt, names, cutoff=cutoff):
            likeness.append((difflib.SequenceMatcher(None, spelt, name).ratio(), key, names[name]))
        within = [it for it in names if min(len(it), len(spelt)) > 3 and (it in spelt or spelt in it)]
        if len(within) == 1 and cutoff <= ALIKE:
            likeness.append((1.0, key, names[within[0]]))
    found: dict[str, str] = {}
    for _, key, area in sorted(likeness, reverse=True):
        if key not in found and area not in found.values():
            found[key] = area
    return found


def _ask_if_same_places(source: Source, evidence: str, alike: dict[str, str]) -> None:
    """Ask whether unmatched keys are the areas that `alike` pairs them with."""
    # A replacement is of one cell, so it cannot be proposed for a key of several columns.
    pairs = {
        old: new for old, new in alike.items() if len(source.key) == 1 and not set(old + new) & set("=;")
    }
    written = source.table.text(source.key[0]).groupby(source.row_keys).first() if pairs else {}
    answer = ";".join(f"{written[old]}={new}" for old, new in pairs.items())
    meaning = ", ".join(f"{quoted(old)} is {quoted(new)}" for old, new in pairs.items())
    raise Question(
        f"{evidence} Their cases would be lost. Are they the same places?",
        "tables.replace",
        {answer: meaning} if pairs else {},
        other="OLD=NEW for each that is, with ; between them",
        accept=("unmatched", "they are other places, so leave those rows out"),
    )


def _ask_which_population(cells: LongCells, timeline: Timeline) -> None:
    """Ask which period's population to use, if it changes much and the time of the cases is not known."""
    labels, axes = period_labels_in(cells.frame), [axis for axis in cells.rows.axes if axis.kind == "period"]
    if len(labels) < 2 or cells.rows.layout.cases or timeline.overlaps(labels, "population") is not None:
        return
    by_area = cells.frame.groupby(["area", "period"], observed=True)["value"].sum().groupby("area")
    if by_area.min().sum() >= (1 - SAME_PEOPLE) * by_area.max().sum():
        return
    prompt = (
        f"{cells.name} gives the population for {listed(labels, 3)}, and it changes a good deal. Which is that of "
        "the cases? Or give the time that they cover (--span)."
    )
    if not axes:
        raise Question(
            prompt, "population", {name: name for name in cells.columns.index[::-1][:MOST_CHOICES]}
        )
    latest = sorted(axes[0].levels[cells.rows.keys.index].unique(), reverse=True)[:MOST_CHOICES]
    raise Question(
        prompt, "tables.where", {(it,): it for it in latest}, "another of its values", axes[0].column
    )


def _ask_about_dates(cells: LongCells, timeline: Timeline) -> None:
    """Ask about periods that cannot be read, if they hold many cases.

    A cell that is empty or says "unknown" has no date. Any other that cannot be read may be our failure.
    """
    frame = timeline.with_period_numbers(cells.in_areas).frame
    undated = frame[(frame["fitted_period"] < 0) & ~frame["period"].isin(timeline.outside)]
    lost = undated["value"].groupby(undated["period"], observed=True).sum()
    lost = lost[[not is_unknown(label) for label in lost.index]]
    if lost.sum() > MATERIAL_SHARE * frame["value"].sum():
        raise Question(
            f"{cells.name} has periods that cannot be read, such as {listed(lost.nlargest(3).index)}. Their cases "
            "would be lost. What should they say? If the period is in several columns, name them all (--period).",
            "tables.replace",
            {},
            other="OLD=NEW for each, such as Spring 2020=2020-Q2, with ; between them",
            accept=("undated", "leave those cases out"),
        )
