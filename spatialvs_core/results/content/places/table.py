"""Every place's cases, relative risk and excess cases: areas, larger units, regions, bands and the user's own."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from ....near_sources import band_of
from ....study.join.places.members import chosen_members, units_with_members
from ... import style
from ...caching import cached_per_release
from ...privacy.release import Release
from ..narrative.notes import region_title

AREA, LARGER, REGION, CHOSEN, BAND = "area", "larger", "region", "chosen", "band"
HIGHER, LOWER, UNCLEAR = "higher", "lower", "unclear"
RISKS = ["relative_risk", "relative_risk_lower", "relative_risk_upper"]
EXCESS = ["excess_cases", "excess_cases_lower", "excess_cases_upper"]
COLUMNS = ["level", "id", "name", "cases", "expected", *RISKS, *EXCESS, "verdict"]
COLUMNS += ["areas", "population", "cases_lower", "cases_upper"]
# For `Totals.summed`. Larger units are many, so their counts tell how far they differ. A band is drawn because a
# source may act, which smoothing would hide. A user may draw a place around a chance excess, so it gets no allowance.
OWN_EFFECTS = {AREA: 0.0, LARGER: None, REGION: 0.0, CHOSEN: 0.0, BAND: 0.3}

_PlaceRows = tuple[str, str, np.ndarray]  # Its id, its name, and its rows of `Release.areas`.


@dataclass(frozen=True, eq=False)
class Places:
    """Every place of a release.

    `table` has the `COLUMNS`. `members` has a row for each place, with ones for its analysed areas.
    """

    table: pd.DataFrame
    members: sparse.csr_array

    def at(self, level: str) -> pd.DataFrame:
        """The rows of `table` for one level, such as `AREA`."""
        return self.table[self.table["level"] == level]

    def rows_of(self, place: int) -> np.ndarray:
        """The rows of `Release.areas` in one place."""
        return np.asarray(self.members.indices[slice(*self.members.indptr[place : place + 2])])


@cached_per_release
def places_of(release: Release) -> Places:
    """Sum the areas into places at every level, and estimate each place's risk."""
    analysed, tables, matrices = (release.areas["excluded"] == "").to_numpy(), [], []
    for level, found in _levels(release):
        kept = [(id_, name, rows[analysed[rows]]) for id_, name, rows in found if analysed[rows].any()]
        if kept:
            ids, names, rows = zip(*kept, strict=True)
            starts, columns = np.cumsum([0, *map(len, rows)]), np.concatenate(rows)
            matrices.append(
                sparse.csr_array((np.ones(len(columns)), columns, starts), (len(ids), len(analysed)))
            )
            tables.append(_figures(release, level, matrices[-1]).assign(level=level, id=ids, name=names))
    return Places(pd.concat(tables, ignore_index=True)[COLUMNS], sparse.vstack(matrices, format="csr"))


def places_table(release: Release) -> pd.DataFrame:
    """places.csv. Each level has its most excess cases first, but bands go from the nearest outward."""
    table = places_of(release).table
    order = table["excess_cases"].mask(table["level"] == BAND, 0).fillna(-np.inf)
    return table.iloc[np.lexsort([-order, pd.factorize(table["level"])[0]])]


def _levels(release: Release) -> Iterator[tuple[str, list[_PlaceRows]]]:
    """Each level that the release has, with its places."""
    areas = release.areas
    yield AREA, list(zip(areas["id"], areas["name"].fillna(""), np.arange(len(areas))[:, None], strict=True))
    yield LARGER, list(units_with_members(areas, release.landmarks).itertuples(index=False, name=None))
    if len(release.regions) > 1:
        yield (
            REGION,
            [(it.name, region_title(release, it), it.design.index.to_numpy()) for it in release.regions],
        )
    own = chosen_members(release.settings.places, areas, release.landmarks)
    yield CHOSEN, [(name, name, rows) for name, rows in own.items()]
    if near := release.settings.data.near:
        limits, band = (
            [style.short_number(limit, 6) for limit in (0, *near.bands)],
            band_of(areas, release.settings),
        )
        spans = [(f"{low}-{high}", f"{low} to {high} km") for low, high in pairwise(limits)]
        spans.append((f"{limits[-1]}+", f"{limits[-1]} km or more"))
        yield BAND, [(id_, name, np.flatnonzero(band == at)) for at, (id_, name) in enumerate(spans)]


def _figures(release: Release, level: str, members: sparse.csr_array) -> pd.DataFrame:
    counts = release.counts_by_area
    sums = pd.DataFrame(members @ counts.to_numpy(float), columns=counts.columns)
    found, expected = release.totals.summed(members, OWN_EFFECTS[level]), sums["expected"].to_numpy()[:, None]
    margin = ndtri(0.5 + release.settings.model.level / 2) * found.sd
    risks = np.exp(found.log_mean[:, None] + np.outer(margin, [0, -1, 1])) / expected
    # As for an area: a reader would take the figures of a small place for its withheld count.
    risks[(sums["withheld"] > 0) & (sums["cases"] < (release.below or 0))] = np.nan
    return pd.DataFrame(np.hstack([risks, (risks - 1) * expected]), columns=RISKS + EXCESS).assign(
        **sums[["expected", "population", "cases_upper"]],
        cases=sums["cases"].where(sums["cases"] == sums["cases_upper"]),
        cases_lower=sums["cases"],
        verdict=np.select([risks[:, 1] > 1, risks[:, 2] < 1], [HIGHER, LOWER], UNCLEAR),
        areas=np.diff(members.indptr),
    )
