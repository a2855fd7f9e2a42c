"""Land cover for Virginia's tracts from 300 million cells, against the time that rasterio needs to read them.

    python -m benchmarks.rasters [--keep FILE.tif]

The raster is synthetic: NLCD's classes in patches as fine as a real sheet's, over the tracts' whole box, in
deflated tiles as NLCD is published. Time is processor time, the least of three; memory is the whole process's peak.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import rasterio
from rasterio.windows import Window
from scipy import ndimage

from spatialvs_core.study.derive.recipe import Recipe
from spatialvs_core.study.derive.table import derive

from .data import add_data_argument

TRACTS = "virginia/gz_2010_51_140_00_500k.zip"
ALBERS, CELL, TILE, SHEET = "EPSG:5070", 30, 512, 2048
# Each class's head start over the others, which gives about the shares of a wooded county with towns.
CLASSES = {11: -0.9, 21: 0, 22: -0.2, 23: -0.6, 41: 0.8, 42: 1.1, 43: 0.2, 52: 0, 71: 0.1, 81: 0.3, 90: -0.1}
SCALES = {0.7: 0.38, 3: 0.7, 12: 0.6}  # The width in cells of each pattern, and its weight.


def sheet() -> np.ndarray:
    """A landscape that repeats without a seam."""
    rng = np.random.default_rng(1)
    scores = []
    for start in CLASSES.values():
        noise = [
            ndimage.gaussian_filter(rng.standard_normal((SHEET, SHEET), "f4"), s, mode="wrap") for s in SCALES
        ]
        scores.append(start + sum(w * one / one.std() for one, w in zip(noise, SCALES.values(), strict=True)))
    return np.array(list(CLASSES), "uint8")[np.argmax(scores, axis=0)]


def write_raster(path: Path, tracts: Path) -> None:
    west, south, east, north = gpd.read_file(tracts).to_crs(ALBERS).total_bounds
    height, width = int((north - south) / CELL) + 1, int((east - west) / CELL) + 1
    cells = np.tile(sheet(), (1, width // SHEET + 1))[:, :width]
    place = {"crs": ALBERS, "transform": rasterio.transform.from_origin(west, north, CELL, CELL)}
    packing = {"tiled": True, "blockxsize": TILE, "blockysize": TILE, "compress": "deflate"}
    with rasterio.open(path, "w", "GTiff", width, height, 1, dtype="uint8", **place, **packing) as raster:
        for top in range(0, height, SHEET):
            rows = min(SHEET, height - top)
            raster.write(cells[:rows], 1, window=Window(0, top, width, rows))


def least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def read(path: Path) -> float:
    def work() -> None:
        with rasterio.open(path) as raster:
            raster.read(1)

    return least_seconds(work)


def measure(path: Path, tracts: Path) -> float:
    areas = gpd.read_file(tracts).rename(columns={"GEO_ID": "id"})
    return least_seconds(lambda: derive(areas, Recipe(land_cover=path.name), {path.name: path}))


def command(path: Path, tracts: Path) -> tuple[float, float]:
    """The whole command's seconds, with Python's start, and its peak in MB."""
    with TemporaryDirectory() as folder:
        flags = ["--areas", str(tracts), "--land-cover", str(path), "--out", f"{folder}/cover.csv"]
        subprocess.run(
            [sys.executable, "-m", "spatialvs_core", "covariates", *flags], check=True, capture_output=True
        )
    if sys.platform == "win32":  # It has no `resource`, and the type checker does not heed an assert here.
        raise SystemExit("This benchmark needs Linux or macOS.")
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="Write the raster here, or use it if it is there.")
    add_data_argument(parser)
    given = parser.parse_args()
    with (
        TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        path, tracts = given.keep or Path(folder, "cover.tif"), given.data / TRACTS
        if not path.exists():
            pool.apply(write_raster, [path, tracts])
        with rasterio.open(path) as raster:
            cells, corner = raster.width * raster.height, raster.read(1, window=Window(0, 0, SHEET, SHEET))
        edge = sum((np.diff(corner, axis=axis) != 0).mean() for axis in (0, 1)) * 10_000 / CELL
        print(
            f"{cells / 1e6:.0f} million cells, {path.stat().st_size / 2**20:.0f} MB, {edge:.0f} m of edge a hectare"
        )
        plain, ours = pool.apply(read, [path]), pool.apply(measure, [path, tracts])
        whole, peak = pool.apply(command, [path, tracts])
    print(
        f"rasterio's read {plain:.2f} s; the eleven covariates {ours:.2f} s: {ours / plain:.2f} times as long"
    )
    print(f"The whole command {whole:.2f} s: {whole / plain:.2f} times as long, with a peak of {peak:.0f} MB")


if __name__ == "__main__":
    main()
