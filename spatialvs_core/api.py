"""`spatialvs_core.analyse`: what `spatialvs fit` does, from Python."""

import difflib
import inspect
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd

from .commands import fit, run_fit
from .commands.analysis_flags import read_study
from .commands.terminal import check_writable
from .results.content import charts, map_catalogue, narrative, reading_text, tables
from .results.content.console import answer_text
from .results.content.forecasts.by_place import WHOLE
from .results.content.forecasts.charts import fan_chart
from .results.content.places.table import places_of
from .results.content.topics import notebook_answer
from .results.privacy.release import Release
from .results.render import drawing, exports
from .results.render.figures.chart_layout import chart_scene
from .results.render.figures.map_layout import MapMaker
from .results.render.figures.scene import Scene
from .results.render.markup import TEMPLATES, block_html
from .study import InputError
from .study.errors import listed, quoted
from .study.read.table import as_text, unique_names

Data: TypeAlias = pd.DataFrame | str | os.PathLike[str]

INPUTS_FOLDER = "inputs"
_FILE_FLAGS = ("case_list", "crosswalk", "landmarks", "sources", "config")


class Figure:
    """A map or a chart. A notebook shows it, and `save` writes it."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a .png or an .svg file."""
        kind = Path(path).suffix.lower().removeprefix(".")
        if kind not in ("png", "svg"):
            raise InputError(f"A figure is saved as .png or .svg, not as {quoted(Path(path).name)}.")
        Path(path).write_bytes(drawing.image(self._scene, kind))

    def _repr_svg_(self) -> str:
        return drawing.image(self._scene, "svg").decode()


class Results:
    """What `analyse` found. Small counts are withheld from all of it, if that was asked for.

    Attributes
    ----------
    reading : str
        How the files were read, in one sentence.
    answer : str
        The findings, as `spatialvs fit` prints them.
    warnings : list of str
    """

    def __init__(self, release: Release, files: dict[str, Path], frames: TemporaryDirectory[str]) -> None:
        """`frames` holds the files that the caller's DataFrames were written to."""
        # The frames that were given stay on disk as long as the results live, for `save` to copy.
        self._release, self._files, self._frames = release, files, frames
        self.reading, self.answer = reading_text.sentence(release.data_summary), answer_text(release)
        self.warnings = release.warnings

    @cached_property
    def areas(self) -> gpd.GeoDataFrame:
        """The analysed areas with their shapes, and the columns of areas.csv."""
        analysed = self._release.analysed
        return gpd.GeoDataFrame(tables.areas(self._release), geometry=analysed.geometry).reset_index(
            drop=True
        )

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file of the command, by its name without the ending."""
        found = {name: it.table for name, it in exports.exports_of(self._release).items()}
        return {
            Path(name).stem: table(self._release).reset_index(drop=True)
            for name, table in found.items()
            if table
        }

    def map(self, name: str = "relative_risk") -> Figure:
        """One of the dashboard's maps, such as "relative_risk", "incidence", "fitted" or "trend"."""
        maps = {
            key.replace("-", "_"): it
            for key, it in map_catalogue.maps(self._release).items()
            if "covariate-" not in key
        }
        maps |= {
            it: map_catalogue.maps(self._release)[f"covariate-{at}"]
            for at, it in enumerate(self._release.covariates, 1)
            if it not in maps
        }
        if not (found := maps.get(name) or maps.get(name.replace("-", "_"))):
            raise InputError(f"These results have no map {quoted(name)}. Choose from {listed(maps, 60)}.")
        return Figure(
            MapMaker(self._release.shapes).scene(map_catalogue.layers(self._release, found), found.title)
        )

    def forest_plot(self, region: str | None = None) -> Figure:
        """The covariates' rate ratios with their intervals: in every region, or in one."""
        fits = {it.name: it.fit for it in self._release.regions if region is None or it.name == str(region)}
        if not fits:
            names = listed(it.name for it in self._release.regions)
            raise InputError(f"These results have no region {quoted(region)}. Choose from {names}.")
        chart = charts.forest(*fits.values()) if len(fits) == 1 else charts.compared(fits)
        if chart is None:
            raise InputError("There are no rate ratios to plot. Give covariates, or ask for one region.")
        return Figure(chart_scene(chart, drawing.CHART_WIDTH, chart.title))

    def forecast_plot(self, place: str | None = None) -> Figure:
        """The fan chart of the whole study, or of the area, larger unit, region or place with this id."""
        if self._release.outlook is None:
            raise InputError("These results have no forecast. Ask for one, as with forecast=4.")
        ids = places_of(self._release).table["id"]
        found = [WHOLE] if place is None else ids.index[ids == str(place)]
        if not len(found):
            raise InputError(
                f"These results have no place {quoted(place)}. Their ids look like {listed(ids, 3)}."
            )
        chart = fan_chart(self._release, found[0])
        return Figure(chart_scene(chart, drawing.CHART_WIDTH, chart.title))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write every file that `spatialvs fit --out` does.

        Frames that were given are written to its folder "inputs", unless small counts are withheld.
        """
        out, files = Path(folder), dict(self._files)
        names = run_fit.output_names(out, self._release.settings, files, None)
        given = {name: path for name, path in files.items() if path.parent == Path(self._frames.name)}
        files |= {name: out / INPUTS_FOLDER / name for name in given}
        run_fit.write_results(self._release, out, names, files)
        if given and not self._release.below:
            check_writable(out / INPUTS_FOLDER)
            (out / INPUTS_FOLDER).mkdir(exist_ok=True)
            for name, path in given.items():
                files[name].write_bytes(path.read_bytes())

    def __repr__(self) -> str:
        return "\n".join([self.reading, "", self.answer, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        release = self._release
        return TEMPLATES.get_template("notebook.html").render(
            reading=f"{self.reading} {reading_text.unsure_text(release.data_summary)}",
            warnings=self.warnings,
            answer=[
                block_html(block) for block in notebook_answer(release) if not isinstance(block, pd.DataFrame)
            ],
            notes=" ".join([*narrative.reading_notes(release), narrative.protection_text(release)]),
        )


def analyse(
    areas: Data | None = None, tables: Data | Sequence[Data] | Mapping[str, Data] = (), **flags: Any
) -> Results:
    """Read a study and fit it, as `spatialvs fit` does.

    Parameters
    ----------
    areas : GeoDataFrame or path
        The boundaries, which may also hold the counts and covariates.
    tables : DataFrames or paths
        Counts, population and covariates. A dict gives frames the names by which messages and "name:column" call them.
    **flags
        Every other flag of `spatialvs fit`, with underscores. Several columns are a list, and `where`, `lags`,
        `replace` and `place` may be dicts. With `out`, the results are saved there too.

    Raises
    ------
    ValueError
        If the data cannot be used, or can be read in two ways. The message names the cause and the flag.
    """
    _refuse_unknown(flags)
    if isinstance(tables, pd.DataFrame | str | os.PathLike):
        tables = [tables]
    named = tables if isinstance(tables, Mapping) else {f"table{at}": it for at, it in enumerate(tables, 1)}
    frames, out = TemporaryDirectory(prefix="spatialvs-"), flags.pop("out", None)
    flags |= {
        name: _as_file(flags[name], name, frames) for name in _FILE_FLAGS if flags.get(name) is not None
    }
    flags["areas"] = None if areas is None else _as_file(areas, "areas", frames)
    flags["table"] = [_as_file(table, name, frames) for name, table in named.items()] or None
    settings, files, study = read_study(flags)
    if out is not None:
        run_fit.output_names(Path(out), settings, files, None)
    results = Results(run_fit.analyse_study(study, settings, flags), files, frames)
    if out is not None:
        results.save(out)
    return results


def _refuse_unknown(flags: Mapping[str, Any]) -> None:
    """Raise TypeError for an argument that is no flag of `spatialvs fit`, and suggest the nearest."""
    known = set(inspect.signature(fit.fit).parameters) - {"table"}
    for name in flags.keys() - known:
        close = difflib.get_close_matches(name, [*known, "tables"], n=1)
        raise TypeError(
            f"analyse() has no argument {name!r}." + (f" Did you mean {close[0]!r}?" if close else "")
        )


def _as_file(data: Data, name: str, folder: TemporaryDirectory[str]) -> Path:
    """The path of some data. A frame is first written to a file, so that it is read like any other."""
    if not isinstance(data, pd.DataFrame):
        return Path(data)
    if data.empty:
        raise InputError(f"The frame given as {name} has no rows or no columns.")
    named_index = any(level is not None and level not in data.columns for level in data.index.names)
    frame = data.reset_index(drop=not named_index)
    names = [" ".join(map(str, it)).strip() if isinstance(it, tuple) else str(it) for it in frame.columns]
    columns = {it: _storable(frame.iloc[:, at]) for at, it in enumerate(unique_names(names))}
    path = Path(folder.name, f"{Path(name).name}.parquet")
    if isinstance(data, gpd.GeoDataFrame) and name in ("areas", "landmarks", "sources"):
        plain = {it: cells for it, cells in columns.items() if cells.dtype.name != "geometry"}
        gpd.GeoDataFrame(plain, geometry=data.geometry.array).to_parquet(path)
    else:
        pd.DataFrame(
            {it: cells for it, cells in columns.items() if cells.dtype.name != "geometry"}
        ).to_parquet(path)
    return path


def _storable(cells: pd.Series) -> pd.Series:
    """A column as it can be written to a file: numbers and shapes as they are, and all else as text."""
    if isinstance(cells.dtype, pd.PeriodDtype) and cells.dt.freq.name.startswith("W"):
        cells = cells.dt.start_time
    if cells.dtype.kind == "M":
        return cells.dt.strftime("%Y-%m-%d")
    return (
        cells
        if cells.dtype.kind in "iuf" or cells.dtype.name == "geometry"
        else as_text(cells.astype(object))
    )
