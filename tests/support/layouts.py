"""One true table of made-up areas, and the many ways in which an agency might lay it out."""

import string
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from spatialvs_core.study import DataSettings, TableSettings, load_study

AREAS = 24
CODES = [f"{39001 + 2 * i}" for i in range(AREAS)]
YEARS = [2017, 2018, 2019]
CUTS = [0, 15, 45, 65, None]
# How a closed band, the first band and the last band are written.
BAND_STYLES = [
    ("{a}-{z}", "<{b}", "{a}+"),
    ("{a} bis unter {b} Jahre", "unter {b} Jahre", "{a} Jahre und älter"),
    ("de {a} a {z} años", "menores de {b} años", "{a} y más años"),
    ("Y{a}-{z}", "Y_LT{b}", "Y_GE{a}"),
    ("{a}～{z}歳", "{a}～{z}歳", "{a}歳以上"),
]


def write_areas(folder):
    boxes = [
        shapely.box(i % 6 / 4 - 83, i // 6 / 4 + 40, i % 6 / 4 - 82.75, i // 6 / 4 + 40.25)
        for i in range(AREAS)
    ]
    layer = gpd.GeoDataFrame({"code": CODES}, geometry=boxes, crs=4326)
    (folder / "areas.geojson").write_text(layer.to_json(drop_id=True))


def true_table(rng, rate):
    """A row for each area, year, sex and age band."""
    index = pd.MultiIndex.from_product(
        [CODES, YEARS, range(2), range(4)], names=["code", "year", "sex", "age"]
    )
    table = index.to_frame(index=False)
    size = rng.lognormal(7, 0.5, (AREAS, 1, 1, 1)) * rng.uniform(0.5, 1.5, (AREAS, 1, 1, 4))
    table["population"] = rng.poisson(size * np.ones((1, 3, 2, 1))).ravel() + 1
    table["cases"] = rng.poisson(table["population"] * rate * (1 + table["age"]) / 2.5)
    return table


def band(style, first, end):
    closed, lowest, highest = style
    return (highest if end is None else closed if first else lowest).format(a=first, b=end, z=end and end - 1)


def word(rng):
    return "".join(rng.choice(list(string.ascii_lowercase), 7)).capitalize()


@dataclass
class Layout:
    """A table as it is written, with what was done to it."""

    table: pd.DataFrame
    axes: list[str]
    done: list[str] = field(default_factory=list)

    def add(self, what, axis, levels, label):
        """Rows that sum some levels of an axis. Over years it is the same people."""
        rows = self.table[self.table[axis].isin(levels)]
        how = {"cases": "sum", "population": "mean" if axis == "year" else "sum"}
        sums = rows.groupby(["code", *(other for other in self.axes if other != axis)], as_index=False).agg(
            how
        )
        self.table = pd.concat([self.table, sums.assign(**{axis: label})], ignore_index=True)
        self.done.append(what)


def lay_out(truth, rng):
    """The truth over some of its axes, under random names, with totals, overlaps and larger areas among its rows."""
    axes = [axis for axis in ("year", "sex", "age") if rng.random() < 0.6]
    table = truth.groupby(["code", "year", *(axis for axis in axes if axis != "year")], as_index=False)[
        ["cases", "population"]
    ].sum()
    table = table.groupby(["code", *axes], as_index=False).agg({"cases": "sum", "population": "mean"})
    style, sexes = BAND_STYLES[rng.integers(len(BAND_STYLES))], [word(rng), word(rng)]
    coded = rng.random() < 0.3
    bands = [str(i + 1) if coded else band(style, CUTS[i], CUTS[i + 1]) for i in range(4)]
    for axis, labels in (("sex", sexes), ("age", bands)):
        if axis in axes:
            table[axis] = np.array(labels)[table[axis]]
    layout = Layout(table.astype(dict.fromkeys(axes, str)), axes)

    def sometimes(axis):
        return axis in axes and rng.random() < 0.5

    if sometimes("age"):
        layout.add("subtotal", "age", bands[1:3], "7" if coded else band(style, CUTS[1], CUTS[3]))
    if sometimes("age"):
        layout.add("all ages", "age", bands, "99" if coded else word(rng))
    if sometimes("sex"):
        layout.add("both sexes", "sex", sexes, word(rng))
    if sometimes("year"):
        layout.add("all years", "year", list(map(str, YEARS)), rng.choice([word(rng), "2017-2019", "9999"]))
    table = layout.table
    for what, code in (("state", "39000"), ("total", word(rng))):
        if rng.random() < 0.3:
            sums = table.groupby(axes or np.zeros(len(table)))[["cases", "population"]].sum()
            layout.table = pd.concat([layout.table, sums.reset_index(drop=not axes).assign(code=code)])
            layout.done.append(what)
    if rng.random() < 0.5:
        layout.table = layout.table.sample(frac=1, random_state=rng)
    layout.table = layout.table.rename(columns={axis: word(rng) for axis in axes if rng.random() < 0.6})
    return layout


def load(folder, *tables, table=None, **settings):
    """Write the tables and load them. `table` holds settings of the first."""
    specs = []
    for position, rows in enumerate(tables):
        rows.to_csv(folder / f"t{position}.csv", index=False)
        specs.append(
            TableSettings(file=f"t{position}.csv", key="code", **(table or {} if not position else {}))
        )
    roles = {
        "areas": "areas.geojson",
        "cases": "cases",
        "population": "population",
        "landmarks": {"shown": False},
    }
    return load_study(DataSettings(**roles | settings, tables=specs), folder)


def assert_balanced(study, *tables):
    """The used lines are the study's figures, and the lines of each of `tables`, if given, add up to its columns."""
    lines = study.balance.groupby(["measure", "line"])["amount"].sum()
    if (study.analysed["cases"] == study.analysed["cases_upper"]).all():
        assert lines["cases", "used"] == pytest.approx(study.analysed["cases"].sum())
    if "population" in lines:
        assert lines["population", "used"] == pytest.approx(study.analysed["population"].sum())
    by_file = study.balance.groupby(["file", "measure"])["amount"].sum()
    for position, table in enumerate(tables):
        for measure in table.columns.intersection(["cases", "population"]):
            assert by_file[f"t{position}.csv", measure] == pytest.approx(table[measure].sum())
