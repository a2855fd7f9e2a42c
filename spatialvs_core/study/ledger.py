"""The record of what is left out of a study, and of the cases lost with it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .errors import counted

NOT_IN_BOUNDARIES = "Not in the boundaries"
NO_KEY = "No key"
NO_ROW = "No row in a table"
NO_SHAPE = "No shape or location"
DUPLICATED = "Duplicated key"
MISSING = "Missing value"
NO_EARLIER_VALUE = "No earlier value for a lag"
SUPPRESSED = "Suppressed count"
ZERO_POPULATION = "Zero population"
NO_REGION = "In no region"
BY_USER = "Left out by the user"
PERIOD = "One period of an area"
NO_PERIOD = "No date or period"

LOSS_COLUMNS = {"reason": "str", "source": "str", "key": "str", "detail": "str", "cases": "float64"}
LOSS_KEY = ["reason", "source", "key"]


class Ledger:
    """Records which areas and periods are left out, and why.

    Each is excluded once, for the first reason found, so no case counts twice. Arrays have a row an area and a
    column a fitted period; there is one column when periods are summed.
    """

    def __init__(self, ids: pd.Series, periods: Sequence[str] = ("",)) -> None:
        self._ids, self._periods = ids, np.array(periods)
        self._entries = [("", "", "")]
        self._entry = np.zeros((len(ids), len(periods)), dtype=np.int32)
        self._rows: list[pd.DataFrame] = []
        self._counts: list[pd.DataFrame] = []

    @property
    def included(self) -> np.ndarray:
        """By area and fitted period: whether it is still in the study."""
        return self._entry == 0

    @property
    def kept(self) -> pd.Series:
        """By area: whether any of its periods is still in the study."""
        return pd.Series(self.included.any(axis=1), index=self._ids.index)

    @property
    def reasons(self) -> pd.Series:
        """By area: why it was left out; "" if it was kept."""
        return self._by_area()["reason"]

    def reason_at(self, areas: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Why each of some periods of some areas was left out; "" if it was not."""
        return np.array([entry[0] for entry in self._entries], dtype=object)[self._entry[areas, periods]]

    def excluded_for(self, reason: str, source: str | None = None) -> np.ndarray:
        """By area and fitted period: whether it was left out for this reason, and by this file if one is named."""
        return np.array([entry[0] == reason and source in (None, entry[1]) for entry in self._entries])[
            self._entry
        ]

    def exclude(self, flags: pd.Series | np.ndarray, reason: str, source: str, detail: str) -> None:
        """Leave out what is flagged, unless it is out already. `flags` is by area, or by area and period."""
        if (new := np.asarray(flags).reshape(len(self._ids), -1) & self.included).any():
            self._entry[new] = len(self._entries)
            self._entries.append((reason, source, detail))

    def lose_rows(self, reason: str, rows: pd.DataFrame, by_period: pd.DataFrame | None = None) -> None:
        """Record table rows (`source`, `key`, `detail`, `cases`) that reach no area.

        `by_period` has the same cases with a row for each key and period, if they have periods.
        """
        if len(rows):
            self._rows.append(rows.assign(reason=reason))
            self._counts.append(
                summed_by_key(self._rows[-1]) if by_period is None else by_period.assign(reason=reason)
            )

    def _described(self, entries: np.ndarray) -> pd.DataFrame:
        return (
            pd.DataFrame(self._entries, columns=["reason", "source", "detail"])
            .take(entries)
            .reset_index(drop=True)
        )

    def _by_area(self) -> pd.DataFrame:
        """The reason, source and detail of each area that was left out.

        An area that has lost all its periods goes under the reason that took the last of them.
        """
        return self._described(np.where(self.kept, 0, self._entry.max(axis=1))).assign(key=self._ids)

    def losses(self, cases: np.ndarray) -> pd.DataFrame:
        """The table `Study.losses`: a row for each area, period of an area, or key that was left out.

        `cases` is by area and fitted period, and NaN where nothing is known. A period that had no row is not a
        loss.
        """
        areas = self._by_area().assign(cases=pd.DataFrame(cases).sum(axis=1, min_count=1))[~self.kept]
        absent = self.excluded_for(NO_ROW) & np.isnan(cases)
        area, time = np.nonzero(~self.included & ~absent & self.kept.to_numpy()[:, None])
        periods = self._described(self._entry[area, time])
        why = periods["detail"].mask(periods["detail"] == "", periods["reason"])
        periods = periods.assign(
            reason=PERIOD,
            key=self._ids.array[area],
            detail=self._periods[time] + ": " + why,
            cases=cases[area, time],
        )
        return pd.concat([areas, periods, *self._rows], ignore_index=True)[list(LOSS_COLUMNS)].astype(
            LOSS_COLUMNS
        )

    def lost_counts(self, cases: np.ndarray) -> pd.DataFrame:
        """The cases of `losses`, with a row for each key and period. Protection withholds the small ones."""
        area, time = np.nonzero(~self.included & ~np.isnan(cases))
        whole = self._by_area().take(area).reset_index(drop=True)
        periods = self._described(self._entry[area, time]).assign(reason=PERIOD, key=whole["key"])
        counts = whole.where(whole["reason"] != "", periods).assign(cases=cases[area, time])
        return pd.concat([counts, *self._counts], ignore_index=True)[[*LOSS_KEY, "cases"]]

    def commonest_detail(self) -> str:
        """What most of the areas that were left out have in their `detail`; "" if they have none."""
        return str(self._by_area().loc[~self.kept, "detail"].mode().iloc[0])

    def summary(self) -> str:
        """How many areas are left out for each reason."""
        counts = self.reasons[~self.kept].value_counts()
        return "; ".join(
            f"{str(reason).lower()}: {counted(count, 'area')}" for reason, count in counts.items()
        )


def summed_by_key(losses: pd.DataFrame) -> pd.DataFrame:
    """The cases of some losses, summed by reason, source and key."""
    return losses.groupby(LOSS_KEY, as_index=False)[["cases"]].sum(min_count=1)


def rows_summed_by_key(origin: pd.DataFrame, keys: pd.Series, cases: pd.Series | float) -> pd.DataFrame:
    """Rows summed by key, for `Ledger.lose_rows`. Rows without a key stay apart."""
    rows = origin.loc[keys.index].assign(key=keys, cases=cases)
    rows["apart"] = np.where(keys == "", keys.index, -1)
    groups = rows.groupby(["file", "key", "apart"], sort=False)
    found = pd.concat([groups["row"].first(), groups["cases"].sum(min_count=1)], axis=1).reset_index()
    return found.assign(source=found["file"], detail="First in row " + found["row"].astype("str"))
