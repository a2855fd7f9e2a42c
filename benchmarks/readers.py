"""Time and peak memory of loading a study, as its files grow to the limits and past them.

    python -m benchmarks.readers [--areas 2000 20000 200000]

The files are synthetic. Each load runs in a fresh process; time is processor time, and memory is the peak above
that of the process before loading.
"""

import argparse
import multiprocessing
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import shapely

from spatialvs_core.study import DataSettings, InputError, TableSettings, load_study
from spatialvs_core.study.read import isolation, limits

COVARIATES = tuple(f"v{number}" for number in range(20))
COLUMNS = 100
OTHER_FORMATS_UP_TO = 20_000  # Past this, the JSON file would be over the limit.


def write_study(folder: Path, areas: int) -> None:
    """Round areas of 17 points on a grid, and a table of 100 columns."""
    rng = np.random.default_rng(1)
    ids = (51_000_000_000 + np.arange(areas)).astype(str)
    row, column = np.divmod(np.arange(areas), 500)
    shapes = shapely.buffer(shapely.points(-100 + column / 50, 30 + row / 50), 0.01, quad_segs=4)
    layer = gpd.GeoDataFrame({"GEO_ID": np.char.add("1400000US", ids)}, geometry=shapes, crs="EPSG:4269")
    layer.to_file(folder / "areas.shp")
    layer.to_file(folder / "areas.geojson", COORDINATE_PRECISION=5)
    table = pd.DataFrame(rng.normal(50, 10, (areas, COLUMNS - 3)).round(4)).add_prefix("v")
    table = table.assign(GEOID=ids, cases=rng.poisson(5, areas), population=rng.integers(500, 9000, areas))
    table.to_csv(folder / "table.csv", index=False)
    if areas <= OTHER_FORMATS_UP_TO:
        layer.to_file(folder / "areas.kml", driver="KML")
        table.to_json(folder / "table.json", orient="records")
        table.to_stata(folder / "table.dta", write_index=False)
        flagged = {"GEOID": table["GEOID"] + " Some place", "cases": table["cases"].astype(str) + " p"}
        table.assign(**flagged).to_csv(folder / "decorated.csv", index=False)


def measure(folder: Path, areas: str, table: str) -> str:
    data = DataSettings(
        areas=areas,
        tables=(TableSettings(file=table),),
        cases=("cases",),
        population="population",
        covariates=COVARIATES,
    )
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            with suppress(psutil.Error):
                sizes.append(sum(it.memory_info().rss for it in (process, *process.children())))

    threading.Thread(target=watch, daemon=True).start()
    start = sum(process.cpu_times()[:4])
    try:
        outcome = f"{len(load_study(data, folder).analysed):,} areas"
    except InputError:
        outcome = "refused"
    isolation.keep_one_ready()  # A reader's time is counted only once it has ended.
    seconds = sum(process.cpu_times()[:4]) - start
    done.set()
    size = sum(path.stat().st_size for path in (folder / areas, folder / table))
    return f"{size / 2**20:,.0f} | {outcome} | {seconds:.1f} | {(max(sizes) - sizes[0]) / 2**20:,.0f}"


def cases(folder: Path, sizes: list[int]) -> Iterator[tuple[str, str]]:
    """Write the files of each case in turn, and name its boundaries and its table."""
    for areas in sizes:
        write_study(folder, areas)
        yield "areas.shp", "table.csv"
        yield "areas.geojson", "table.csv"
        if areas <= OTHER_FORMATS_UP_TO:
            yield "areas.kml", "table.csv"
            yield from (("areas.shp", table) for table in ("table.json", "table.dta", "decorated.csv"))
    write_study(folder, min(sizes))
    (folder / "too-wide.csv").write_text(("1," * limits.MAX_COLUMNS + "1\n") * 50_000)
    yield "areas.shp", "too-wide.csv"
    with (folder / "too-large.csv").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    yield "areas.shp", "too-large.csv"
    count = limits.MAX_AREAS + 1
    gpd.GeoSeries(shapely.points(np.full(count, -90), 35), crs="EPSG:4269").to_file(folder / "too-many.shp")
    yield "too-many.shp", "table.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, nargs="+", default=[2_000, 20_000, limits.MAX_AREAS])
    sizes = parser.parse_args().areas
    print("| files | MB | outcome | seconds | memory, MB |\n|---|---|---|---|---|")
    with TemporaryDirectory() as folder:
        for names in cases(Path(folder), sizes):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(f"| {', '.join(names)} | {pool.apply(measure, (Path(folder), *names))} |", flush=True)


if __name__ == "__main__":
    main()
