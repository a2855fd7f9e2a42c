"""Synthetic files of two studies that differ only in their small counts, and in those counts' ages."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

BELOW = 5
AGES = {"0-39": 0.3, "40-64": 1.0, "65+": 2.5}
SIDE, YEARS = 7, (2018, 2019, 2020, 2021)


def write_twins(folder, seed, layout):
    """Write areas.geojson, people.csv, cases.csv and sites.csv into `folder`/a and `folder`/b, and return those two.

    The `layout` has any of the words "ages", "years", "list" (a row a case), "total" (a row that states it),
    "suppressed" (a publisher hid some cells) and "derived" (people.csv has columns made from the true counts).
    One area has no people, and one key of the cases has no area.
    """
    rng = np.random.default_rng(seed)
    column, row = np.divmod(np.arange(SIDE**2), SIDE)
    ids = [f"A{number:03d}" for number in range(SIDE**2)]
    areas = gpd.GeoDataFrame(
        {
            "code": ids,
            "side": np.where(column < 3, "West", "East"),
            "district": [f"D{number}" for number in column // 2 * 2 + row // 4],
            "forest": rng.normal(50, 14, len(ids)).round(1),
            "income": rng.normal(40, 8, len(ids)).round(1),
        },
        geometry=shapely.box(column / 10, 50 + row / 10, (column + 1) / 10, 50 + (row + 1) / 10),
        crs=4326,
    )
    years, ages = YEARS if "years" in layout else YEARS[:1], list(AGES) if "ages" in layout else ["40-64"]
    cells = pd.MultiIndex.from_product([[*ids, "Z999"], years, ages], names=["code", "year", "age"]).to_frame(
        False
    )
    people = rng.integers(300, 3000, (len(ids) + 1, 1, len(ages))).repeat(len(years), axis=1).ravel()
    risk = np.exp(0.04 * (np.append(areas["forest"], 40) - 50) + rng.normal(0, 0.2, len(ids) + 1))
    mean = people * 0.004 / len(ages) * cells["age"].map(AGES) * risk.repeat(len(years) * len(ages))
    first = rng.poisson(mean).reshape(-1, len(ages))
    for lost in (0, len(ids) * len(years)):
        first[lost : lost + len(years)] = np.eye(len(ages), dtype=int)[0] * 2
    second, small = first.copy(), np.isin(first.sum(axis=1), range(1, BELOW))
    while second.sum() == first.sum():
        second[small] = rng.multinomial(rng.integers(1, BELOW, small.sum()), np.ones(len(ages)) / len(ages))

    cells["people"] = np.where(cells["code"] == ids[0], 0, people)
    cells["hidden"] = ("suppressed" in layout) & (first.ravel() == 3) & ~small.repeat(len(ages))
    cells = cells.drop(columns=[name for name in ("year", "age") if f"{name}s" not in layout])
    for name, counts in (("a", first), ("b", second)):
        (folder / name).mkdir()
        areas.to_file(folder / name / "areas.geojson")
        (folder / name / "sites.csv").write_text("site,longitude,latitude\nMill,0.26,50.31\n")
        _write_tables(folder / name, cells.assign(cases=counts.ravel()), layout)
    return folder / "a", folder / "b"


def _write_tables(folder, cells, layout):
    keys = [name for name in ("code", "year", "age") if name in cells]
    people = cells.loc[cells["code"] != "Z999", [*keys, "people"]]
    if "derived" in layout:
        counts, alive = cells["cases"][people.index], people["people"] > 0
        people["expected"] = people["people"] * counts[alive].sum() / people["people"].sum()
        people["burden"] = (1000 * counts / people["people"]).where(alive, 0)
    people.to_csv(folder / "people.csv", index=False)
    cases = cells[keys].assign(cases=cells["cases"].astype(str).mask(cells["hidden"], "<4"))
    if "list" in layout:
        cases = cells.loc[cells.index.repeat(cells["cases"]), keys]
    if "total" in layout:
        cases = pd.concat([cases, pd.DataFrame({"code": ["Total"], "cases": [cells["cases"].sum()]})])
    footnote = "\nSynthetic data, for tests.\n"
    (folder / "cases.csv").write_text(cases.to_csv(index=False) + footnote)
