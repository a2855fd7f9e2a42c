"""The record of which areas were merged into one, by a crosswalk or at the request of the user."""

from dataclasses import dataclass

import pandas as pd

from ..read.table import among

OWN, OTHER = "own", "other"


@dataclass(frozen=True, eq=False)
class Merging:
    """How areas were merged.

    Attributes
    ----------
    pieces : DataFrame
        The crosswalk's `own`, `other` and `land`, and the `id` of the merged area that each piece is in.
    sides : dict
        Position of a source -> the column of `pieces` that its codes are looked up in first.
    sizes : Series
        The size as drawn, by code of the boundaries.
    codes : Series
        For each area, the code of its largest part, which tells the county or state that it is in.
    table : DataFrame
        A row for each area that is not the same in both vintages: `id`, `in_boundaries` and `in_other_vintage`.
    """

    pieces: pd.DataFrame
    sides: dict[int | None, str]
    sizes: pd.Series
    codes: pd.Series
    table: pd.DataFrame
    sentence: str

    def pieces_of(self, position: int | None, codes: pd.Series) -> pd.DataFrame:
        """Find the pieces that some codes of the table at `position` stand for. A code may be a merged area's id.

        Returns a row for each piece: its `code`, its index in `pieces` as `piece`, and the column that had the code
        as `side`.
        """
        first = self.sides[position]
        left, found = codes.drop_duplicates(), []
        for side in (first, OTHER if first == OWN else OWN, "id"):
            named = self.pieces[side][among(self.pieces[side], left)]
            found.append(pd.DataFrame({"code": named, "piece": named.index, "side": side}))
            left = left[~among(left, named)]
        return pd.concat(found, ignore_index=True)

    def named(self, ids: pd.Series, names: pd.Series) -> pd.Series:
        """Add "and 2 more" or the like to each name that is of only one part of a merged area."""
        more = ids.map(self.pieces.groupby("id")[OWN].nunique() - 1)
        return names.mask((more > 0) & (names != ids), names + " and " + more.astype("str") + " more")
