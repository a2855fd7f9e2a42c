"""The account of what is left out of a study, and of the cases lost with it."""

import numpy as np
import pandas as pd

from .errors import counted

NOT_IN_BOUNDARIES = "Not in the boundaries"
NO_KEY = "No key"
NO_ROW = "No row in a table"
NO_SHAPE = "No shape or location"
DUPLICATED = "Duplicated key"
MISSING = "Missing value"
SUPPRESSED = "Suppressed count"
ZERO_POPULATION = "Zero population"
NO_REGION = "In no region"

COLUMNS = {"reason": "str", "source": "str", "key": "str", "detail": "str", "cases": "float64"}


class Ledger:
    """Each area is excluded at most once, for the first reason found, so that no case is counted twice."""

    def __init__(self, ids: pd.Series) -> None:
        self._areas = pd.DataFrame({"reason": "", "source": "", "key": ids, "detail": ""})
        self._rows: list[pd.DataFrame] = []

    @property
    def reasons(self) -> pd.Series:
        return self._areas["reason"]

    @property
    def kept(self) -> pd.Series:
        return self.reasons == ""

    def exclude(self, areas: pd.Series, reason: str, source: str, detail: str) -> None:
        if (new := areas & self.kept).any():
            self._areas.loc[new, ["reason", "source", "detail"]] = [reason, source, detail]

    def lose_rows(self, reason: str, rows: pd.DataFrame) -> None:
        """Record table rows (`source`, `key`, `detail`, `cases`) that reach no area."""
        if len(rows):
            self._rows.append(rows.assign(reason=reason))

    def losses(self, cases: pd.Series) -> pd.DataFrame:
        areas = self._areas.assign(cases=cases)[~self.kept]
        return pd.concat([areas, *self._rows], ignore_index=True)[list(COLUMNS)].astype(COLUMNS)

    def summary(self) -> str:
        """How many areas are left out for each reason."""
        counts = self.reasons[~self.kept].value_counts()
        return "; ".join(
            f"{str(reason).lower()}: {counted(count, 'area')}" for reason, count in counts.items()
        )


def stray_rows(origin: pd.DataFrame, keys: pd.Series, cases: pd.Series | float) -> pd.DataFrame:
    """Rows summed by key, for `Ledger.lose_rows`. Rows without a key stay apart."""
    rows = origin.loc[keys.index].assign(key=keys, cases=cases)
    rows["apart"] = np.where(keys == "", keys.index, -1)
    groups = rows.groupby(["file", "key", "apart"], sort=False)
    found = pd.concat([groups["row"].first(), groups["cases"].sum(min_count=1)], axis=1).reset_index()
    return found.assign(source=found["file"], detail="First in row " + found["row"].astype("str"))
