"""The work of `spatialvs covariates`, apart from its flags so that `--help` is quick."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import typer
from pydantic import ValidationError

from ..analysis import Progress
from ..notices import warnings_among
from ..settings import input_error
from ..study import DataSettings, InputError, TableSettings, load_study, locate
from ..study.derive.legends import GROUPS
from ..study.derive.recipe import Recipe
from ..study.derive.table import derive, key_column, table_files
from ..study.errors import counted, quoted
from ..study.join.sources import Sources
from ..study.load import joined_sources
from ..study.read.numbers import read_numbers, refuse_unreadable
from .terminal import check_writable, progress_bar, read_settings, write_files

Flags = dict[str, Any]


def run(flags: Flags) -> None:
    """Compute the covariates that the flags ask for, and write their table and its description."""
    out: Path = flags["out"]
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise InputError(
            f"--out is the table to write, and {out} is not a .csv file. Give one, such as maps.csv."
        )
    recipe, files = _recipe(flags)
    areas, key, study_files = _areas(flags)
    recipe = recipe.but(population_density="population" in areas)
    if out.exists() and any(map(out.samefile, (*files.values(), *study_files))):
        raise InputError(f"--out would overwrite {out}, which is one of the inputs. Give another name.")
    check_writable(out.parent)
    with progress_bar() as show:
        derived = derive(areas, recipe, files, lambda *now: show(Progress(*now)), taken=[str(key.name)])
    contents = table_files(out.name, key[areas.index], derived)
    write_files(out.parent, contents)
    for warning in warnings_among(derived.notices):
        typer.echo(f"Warning: {warning}", err=True)
    for method in dict.fromkeys(filter(None, (column.about.method for column in derived.columns))):
        typer.echo(f"{method}\n")
    names = [column.name for column in derived.columns if column.covariate]
    typer.echo(
        f"Wrote {counted(len(names), 'covariate')} for {counted(len(areas), 'area')} to {out}. Keep "
        f"{list(contents)[1]} beside it: that gives the report their labels, units and methods.\n"
        f"To fit them: --table {out} --covariates {','.join(names)}"
    )


def _recipe(flags: Flags) -> tuple[Recipe, dict[str, Path]]:
    """What to compute, and the path of each file that it names."""
    cover, rasters, layers = flags["land_cover"], flags["raster"] or [], flags["layer_file"] or []
    paths = [*filter(None, [cover]), *rasters, *layers]
    # `locate` names files apart, and finds the other parts of a shapefile.
    named, files = locate(DataSettings(tables=tuple(TableSettings(file=str(path)) for path in paths)), Path())
    name = dict(zip(paths, (table.file for table in named.tables), strict=True))
    if (flags["legend"] or flags["classes"]) and not cover:
        raise InputError("--legend and --classes describe a land-cover raster. Give it with --land-cover.")
    classes: dict[str, list[str]] = {}
    for written in flags["classes"] or ():
        group, _, codes = written.partition("=")
        if group not in GROUPS or not codes:
            raise InputError(
                f"--classes {quoted(written)} is not understood. Write a group ({', '.join(GROUPS)}) and its "
                "codes, as in --classes forest=41,42."
            )
        classes.setdefault(group, []).extend(codes.split(","))
    chosen = {
        "land_cover": name.get(cover),
        "rasters": [name[path] for path in rasters],
        "layers": [name[path] for path in layers],
    }
    try:
        return Recipe().but(
            **chosen, classes=classes, legend=flags["legend"], layer_crs=flags["layer_crs"]
        ), files
    except ValidationError as error:
        raise input_error(error) from error


def _areas(flags: Flags) -> tuple[gpd.GeoDataFrame, pd.Series, list[Path]]:
    """The areas that have a shape, with `population` if it is known; the key to write; and the files read."""
    config = flags["config"]
    given = [flags[name] for name in ("areas", "id", "population", "table", "layer", "crs")]
    if any(given) if config else not flags["areas"]:
        raise InputError("Give either --areas, with the flags that describe it, or --config.")
    if flags["table"] and not flags["population"]:
        raise InputError("--table is read only for population density. Name its column with --population.")
    data = (
        read_settings(config).data
        if config
        else DataSettings().but(
            areas=str(flags["areas"]),
            areas_id=flags["id"].split(",") if flags["id"] else (),
            layer=flags["layer"],
            crs=flags["crs"],
            population=flags["population"],
            tables=[TableSettings(file=str(flags["table"]))] if flags["table"] else [],
        )
    )
    data, files = locate(data, config.parent if config else Path())
    sources = joined_sources(data, files)
    areas = sources.areas[sources.areas.geometry.notna()]
    for warning in warnings_among(sources.notices):
        typer.echo(f"Warning: {warning}", err=True)
    if shapeless := len(sources.areas) - len(areas):
        typer.echo(f"Warning: {counted(shapeless, 'area')} with no shape got no row.", err=True)
    if config and data.population and areas.geom_type.str.contains("Polygon").any():
        areas = areas.assign(population=load_study(data, files).areas["population"].to_numpy())
    elif flags["population"]:
        areas = areas.assign(population=_population(sources, flags["population"]))
    return areas, key_column(sources), list(files.values())


def _population(sources: Sources, name: str) -> pd.Series:
    """Each area's population, from the column `name` of a table with one row an area."""
    source, column = sources.find(name)
    keys, numbers = source.row_keys[source.matched], read_numbers(source.table, column, count=True)
    refuse_unreadable(source.table, column, numbers.unreadable[keys.index])
    if keys.duplicated().any() or source.area_keys.duplicated().any():
        raise InputError(
            f"{source.name} does not have one row for each area, so its {quoted(column)} needs a study's settings "
            "to be read. Give that study's analysis.toml with --config."
        )
    values = numbers.values[keys.index]
    return source.to_areas(values.where(values >= 0).set_axis(keys))
