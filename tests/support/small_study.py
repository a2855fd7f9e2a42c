"""Twelve made-up tracts, and ways to write them as files."""

import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from spatialvs_core.study import DataSettings, InputError, TableSettings, load_study

NAMES = [
    "Doña Ana",
    "St. Mary's",
    "Birch",
    "Cedar",
    "De Kalb",
    "Elm",
    "Fern",
    "Gum",
    "Hazel",
    "Ivy",
    "Larch",
    "Oak",
]
TABLE = pd.DataFrame(
    {
        "GEOID": [f"01{2 * (i // 4) + 1:03d}0{101 + i}0{i % 2}" for i in range(12)],
        "cases": [3, 0, 12, 7, 1, 0, 25, 4, 9, 2, 16, 5],
        "population": [1234, 980, 12500, 4100, 2200, 760, 30125, 1999, 5600, 3050, 8800, 2750],
        "forest": [12.5, 40.25, 3.0, 77.1, 55.5, 61.0, 8.75, 23.4, 35.0, 90.2, 18.6, 47.3],
    }
)
IDS = TABLE["GEOID"].tolist()


def tracts():
    shapes = [
        shapely.box(-87 + i % 4 / 10, 32 + i // 4 / 10, -87 + (i % 4 + 1) / 10, 32 + (i // 4 + 1) / 10)
        for i in range(12)
    ]
    return gpd.GeoDataFrame({"GEOID": IDS, "NAME": NAMES}, geometry=shapes, crs="EPSG:4326")


class Folder:
    """Writes files and loads them. The boundaries are areas.geojson and the table is t.csv, unless told."""

    def __init__(self, path):
        self.path = path
        self.write("areas.geojson", tracts().to_json(drop_id=True))
        self.write("t.csv", TABLE)

    def write(self, name, content, **options):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, gpd.GeoDataFrame):
            content.to_file(path, **options)
        elif isinstance(content, pd.DataFrame):
            content.to_csv(path, index=False, **options)
        else:
            path.write_bytes(content.encode(**options) if isinstance(content, str) else content)
        return name

    def zip(self, name, members):
        """`members` maps a path in the archive to a file of this folder, or to bytes."""
        with zipfile.ZipFile(self.path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for inside, source in members.items():
                archive.writestr(
                    inside, source if isinstance(source, bytes) else (self.path / source).read_bytes()
                )
        return name

    def settings(self, table=None, tables=None, **data):
        tables = [{"file": "t.csv", **(table or {})}] if tables is None else tables
        specs = [TableSettings(**({"file": spec} if isinstance(spec, str) else spec)) for spec in tables]
        roles = {
            "areas": "areas.geojson",
            "cases": "cases",
            "population": "population",
            "covariates": "forest",
        }
        return DataSettings(**roles | data, tables=specs)

    def load(self, content=None, **settings):
        if content is not None:
            self.write("t.csv", content)
        return load_study(self.settings(**settings), self.path)

    def refusal(self, content=None, **settings):
        with pytest.raises(InputError) as caught:
            self.load(content, **settings)
        return caught.value

    def question(self, content=None, **settings):
        """The setting that a question asks for."""
        return self.refusal(content, **settings).setting


def assert_clean(study):
    """The study holds exactly TABLE, in the order of the boundaries."""
    assert study.analysed["cases"].tolist() == TABLE["cases"].tolist()
    assert study.analysed["population"].tolist() == TABLE["population"].tolist()
    assert study.covariates["forest"].tolist() == pytest.approx(TABLE["forest"].tolist())
    assert study.losses.empty


def changed(column, cells, table=TABLE):
    """TABLE with some cells of a column, by row, written differently."""
    table = table.astype({column: object})
    for row, value in cells.items():
        table.loc[row, column] = value
    return table


def lost(study):
    """Reason -> (areas or rows, cases)."""
    return {reason: (len(rows), rows["cases"].sum()) for reason, rows in study.losses.groupby("reason")}


def said(sentences, words):
    return any(words in sentence for sentence in sentences)
