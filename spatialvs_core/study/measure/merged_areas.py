"""What merging areas does to their rows: none of a merged area may be missing, and covariates must be combined.

Counts and people need nothing here: they are added up by key, as the rows of any area are.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import InputError, Question, asking_about_table, counted, listed
from ..join.columns import columns_named, group_column
from ..join.merged_areas import OTHER, OWN, Merging
from ..join.sources import Source, Sources
from ..labels.levels import combination_codes
from ..ledger import NO_ROW, Ledger
from ..read.descriptions import description_of
from ..read.files import Files
from ..read.numbers import mostly_numbers
from ..read.table import among
from .used_rows import UsedRows

SAME_PEOPLE = 0.1  # Two counts of one population differ by no more than this share.
AMOUNTS = ("_count", "_length_km")  # How the names of derived columns that add up end.
BY_PEOPLE, BY_EXPECTED = (
    "the mean of its parts, weighted by population",
    "the mean weighted by expected counts",
)
BY_SIZE, SUMMED, LARGEST = "the mean weighted by size", "the sum", "the value that most of its people have"


def combine_merged(
    rows: dict[Source, UsedRows],
    sources: Sources,
    data: DataSettings,
    files: Files,
    ledger: Ledger,
    notices: Notices,
) -> tuple[dict[Source, UsedRows], tuple[str, ...]]:
    """Combine the covariates of each merged area's parts, and leave out areas with a part missing.

    Returns rows in which the parts agree on each covariate, and sentences for the report's methods.
    """
    merging = sources.merging
    if merging is None:
        return rows, ()
    coded = [used for used in rows.values() if used.source.parts is not None]
    _require_all_parts(
        [used for used in coded if used.figures or used.layout.cases], merging, data, ledger, notices
    )
    people = next((used for used in coded if used.layout.population), None)
    people = people or next((used for used in coded if used.layout.expected), None)
    named = [*data.categorical, *([data.split.column] if data.split and not data.split.file else [])]
    labels = {column for name in named for column in columns_named(name, sources)} | {
        group_column(data, sources)
    }
    found, ways = dict(rows), dict[str, list[str]]()
    for used in coded:
        columns = [name for name in used.layout.columns if name not in used.figures]
        several = used.parts[used.parts.groupby(used.keys).transform("nunique") > 1].index
        if not columns or not len(several):
            continue
        table, described = used.source.table, description_of(used.source.spec.file, files)
        cells, parts = (
            table.cells.copy(),
            _MergedRows(used, several, _weights(used, people, merging)[several], data),
        )
        for column in dict.fromkeys(columns):
            if (used.source, column) in labels or not mostly_numbers(cells[column][used.keys.index]):
                way, values = LARGEST, table.text(column).copy()
                values[several] = parts.commonest(values[several], column not in used.layout.others)
            else:
                with asking_about_table(used.source.position):
                    values = used.numbers(column, data.missing_codes, notices).values.copy()
                if column not in described:
                    way = BY_PEOPLE if people and people.layout.population else BY_EXPECTED
                    values[several] = parts.mean(values[several])
                elif column.endswith(AMOUNTS):
                    way = SUMMED
                    values[several] = values[several].groupby(parts.cell).transform("sum", skipna=False)
                else:
                    way, sizes = BY_SIZE, used.parts[several].map(merging.sizes)
                    values[several] = replace(parts, weights=sizes).mean(values[several])
            cells[column] = values
            ways.setdefault(way, []).append(column)
        found[used.source] = replace(used, source=replace(used.source, table=replace(table, cells=cells)))
    _warn_of_partial_covariates([used for used in coded if not used.figures], people, merging, notices)
    said = []
    for way, names in ways.items():
        which = f"each of {listed(names, 30)}" if len(names) > 1 else listed(names, 30)
        said.append(f"For a merged area, {which} is {way}.")
    for sentence in said:
        notices.note("merged", sentence)
    return found, (merging.sentence, *said)


@dataclass(frozen=True, eq=False)
class _MergedRows:
    """The rows of the areas that have several parts in one source, and what each weighs."""

    rows: UsedRows
    index: pd.Index
    weights: pd.Series
    data: DataSettings

    @property
    def cell(self) -> pd.Series:
        """A number for each row, the same within one area, period and stratum."""
        return self._by(*(axis.levels for axis in self.rows.axes))

    @property
    def fitted_period(self) -> pd.Series:
        """A number for each row, the same within one area and fitted period."""
        return self._by(self.rows.period) if self.data.over_time else self._by()

    def _by(self, *columns: pd.Series) -> pd.Series:
        return pd.Series(
            combination_codes(*(column[self.index] for column in (self.rows.keys, *columns))), self.index
        )

    def mean(self, values: pd.Series) -> pd.Series:
        """The weighted mean of an area's parts, in each of its rows.

        It is missing if a part with any weight lacks its value, and is the plain mean where no part has weight.
        """
        steady = (values.groupby(self.rows.parts[self.index]).nunique() < 2).all()
        group, weights = self.fitted_period if steady else self.cell, self.weights.fillna(0).clip(lower=0)
        weights = weights.where(weights.groupby(group).transform("sum") > 0, 1.0)
        total = (values * weights).mask(weights == 0, 0).groupby(group).transform("sum", skipna=False)
        return total / weights.groupby(group).transform("sum")

    def commonest(self, labels: pd.Series, may_change: bool) -> pd.Series:
        """The label with the most weight among an area's parts; in each period apart if it `may_change`."""
        group = self.fitted_period if may_change else self._by()
        held = self.weights.fillna(0).groupby([group, labels]).transform("sum")
        return labels[held.groupby(group).transform("idxmax")].set_axis(self.index)


def _amount(rows: UsedRows, columns: list[str]) -> pd.Series:
    """The sum of some columns of figures in each used row; one for a row of a case list."""
    if not columns:
        return pd.Series(1.0, rows.keys.index)
    return sum(rows.figures[column].values for column in columns)[rows.keys.index]  # type: ignore[index]


def _size(rows: UsedRows) -> pd.Series:
    """The size of each used row: its denominator if the source has one, and otherwise its cases."""
    return _amount(
        rows, next(filter(None, map(rows.columns_of, ("population", "expected"))), rows.columns_of("cases"))
    )


def _pieces_covered(rows: UsedRows, merging: Merging, which: pd.Series | None = None) -> pd.DataFrame:
    """The pieces of the crosswalk that the used rows cover, or those flagged in `which`.

    Each has its area's `id` and its `period`, beside the columns of `Merging.pieces_of`.
    """
    places = pd.DataFrame({"id": rows.keys, "period": rows.period[rows.keys.index], "code": rows.parts})
    places = (places if which is None else places[which]).drop_duplicates()
    return places.merge(merging.pieces_of(rows.source.position, places["code"]))


def _areas_lacking_pieces(rows: UsedRows, needed: pd.DataFrame, merging: Merging) -> pd.Series:
    """The areas that have rows, but in some period not for all of their `needed` pieces."""
    have = _pieces_covered(rows, merging)[["id", "period", "piece"]].drop_duplicates()
    counts = have.assign(needed=have["piece"].isin(needed["piece"])).groupby(["id", "period"])["needed"].sum()
    least = counts.groupby("id").min()
    short = least < needed.groupby("id")["piece"].nunique().reindex(least.index, fill_value=0)
    return among(rows.source.area_keys, least.index[short])


def _require_all_parts(
    counting: list[UsedRows], merging: Merging, data: DataSettings, ledger: Ledger, notices: Notices
) -> None:
    """Leave out, or ask about, merged areas of which a table covers only a part.

    Cases and people must be of the same pieces, or the rate is wrong.
    """
    needed = pd.concat([_pieces_covered(rows, merging, _size(rows) != 0) for rows in counting])
    for rows in (rows for rows in counting if not rows.source.spec.case_list):
        name, lacking = rows.source.name, _areas_lacking_pieces(rows, needed, merging) & ledger.kept
        _refuse_both_vintages(rows, merging, notices)
        if not lacking.any():
            continue
        which = f"{counted(int(lacking.sum()), 'merged area')}, such as {listed(rows.source.area_keys[lacking][:2])}"
        only_cases = not (rows.layout.population or rows.layout.expected)
        if only_cases and data.absent is None:
            raise Question(
                f"{name} has rows for only a part of {which}. What do the missing rows mean?",
                "absent",
                {
                    "zero": "they had no cases",
                    "exclude": "their counts are unknown, so leave those areas out",
                },
            )
        if only_cases and data.absent == "zero":
            notices.note(
                "merged-absent", f"Parts of merged areas with no row in {name} were taken to have no cases."
            )
        else:
            ledger.exclude(lacking, NO_ROW, name, "No row for a part of the merged area")
    given, pieces = pd.concat([_pieces_covered(rows, merging) for rows in counting]), merging.pieces
    unseen = pieces["id"][~pieces.index.isin(given["piece"]) & (pieces["land"] > 0)]
    if len(partial := unseen[among(unseen, given["id"])].unique()):
        notices.warn(
            "merged-partly",
            f"In {counted(len(partial), 'merged area')}, such as {listed(partial, 2)}, a part has no row of cases "
            "or of people. The figures there describe the other parts.",
        )


def _refuse_both_vintages(rows: UsedRows, merging: Merging, notices: Notices) -> None:
    """Refuse, or warn of, a table that has a place under both its old and its new code in one period."""
    pieces = _pieces_covered(rows, merging, _size(rows) > 0)
    twice = pieces[pieces.duplicated(["period", "piece"], keep=False)]
    if twice.empty:
        return
    places = pd.DataFrame({"period": rows.period[rows.keys.index], "code": rows.parts, "size": _size(rows)})
    sums = (
        places.merge(twice.drop(columns="piece").drop_duplicates())
        .groupby(["id", "period", "side"])["size"]
        .sum()
    )
    sides = sums.unstack().reindex(columns=[OWN, OTHER]).dropna()
    problem = f"{rows.source.name} has rows under both the old and the new codes of {listed(twice['id'].unique(), 3)}"
    tolerance = SAME_PEOPLE if rows.layout.population or rows.layout.expected else 0
    if (
        len(sides)
        and np.isclose(sides[OWN], sides[OTHER], rtol=tolerance).mean() > 0.5
        and sides[OWN].sum() > 20
    ):
        raise InputError(
            f"{problem}, with the same figures, so they would count twice. Choose the rows of one vintage (--where, "
            "or the table's options on the page)."
        )
    notices.warn(
        "both-vintages", f"{problem}. They were added up: check that they are not the same people or cases."
    )


def _weights(rows: UsedRows, people: UsedRows | None, merging: Merging) -> pd.Series:
    """The people of each used row's place. They only weigh covariates, so across vintages a rough figure serves."""
    if people is None:
        return pd.Series(1.0, rows.keys.index)
    if people is rows:
        return _size(rows)
    by_period = _size(people).groupby([people.parts, people.period[people.keys.index]]).sum()
    people_pieces = merging.pieces_of(people.source.position, people.parts)
    land = merging.pieces["land"][people_pieces["piece"]].to_numpy() + 1e-9
    share = land / pd.Series(land).groupby(people_pieces["code"]).transform("sum")
    by_piece = (
        (share * people_pieces["code"].map(by_period.groupby(level=0).mean()))
        .groupby(people_pieces["piece"])
        .mean()
    )
    row_pieces = merging.pieces_of(rows.source.position, rows.parts)
    return rows.parts.map(row_pieces["piece"].map(by_piece).groupby(row_pieces["code"]).sum())


def _warn_of_partial_covariates(
    tables: list[UsedRows], people: UsedRows | None, merging: Merging, notices: Notices
) -> None:
    if people is None:
        return
    needed = _pieces_covered(people, merging, _size(people) > 0)
    for rows in (rows for rows in tables if rows.layout.covariates):
        if (lacking := _areas_lacking_pieces(rows, needed, merging)).any():
            notices.warn(
                "merged-partly",
                f"{rows.source.name} has rows for only a part of {counted(int(lacking.sum()), 'merged area')}, such "
                f"as {listed(rows.source.area_keys[lacking][:2])}. Their covariates describe that part.",
            )
