"""Following a recipe, and the table of covariates that comes of it."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

from ...notices import Notices
from ..errors import InputError, listed
from ..join.places import geodesy
from ..join.sources import Sources
from ..read.descriptions import DESCRIPTION_ENDING, Described, description_text
from ..read.files import Files
from ..read.table import cell_text, plain
from .columns import Derived, DerivedColumn, ratio
from .land_cover import land_cover
from .layer_measures import from_layers
from .raster_means import raster_means
from .raster_overlay import OnProgress
from .rasters import open_raster
from .recipe import Recipe

DIGITS = 10
ROUNDING = 1e-9
DETERMINED = 1e-3  # What other columns leave of a column's spread, when they all but give it.


def derive(
    areas: gpd.GeoDataFrame,
    recipe: Recipe,
    files: Files,
    on_progress: Callable[[str, float], None] = lambda stage, fraction: None,
    taken: Collection[str] = (),
) -> Derived:
    """Compute covariates for `areas`, which has `id`, a shape in every row and, for population density, `population`.

    No column gets a name that is `taken`. `on_progress` is told the stage and the fraction of all that is done.
    """
    recipe.require_something()
    for name in recipe.raster_names:  # A bad file is better found before the long work than after it.
        with open_raster(name, files[name]):
            pass

    def cover(name: str, tell: OnProgress) -> Derived:
        with open_raster(name, files[name]) as raster:
            return land_cover(raster, areas, recipe, tell)

    def mean(name: str, tell: OnProgress) -> Derived:
        with open_raster(name, files[name]) as raster:
            return raster_means(raster, areas, tell)

    def layer(name: str, tell: OnProgress) -> Derived:
        tell(0)
        return from_layers(name, files, areas, recipe.layer_crs)

    steps = [(cover, recipe.land_cover)] if recipe.land_cover else []
    steps += [(mean, name) for name in recipe.rasters] + [(layer, name) for name in recipe.layers]

    def tell(done: int, part: float) -> None:
        on_progress(f"Measuring {steps[done][1]}", (done + part) / len(steps))

    found = [_density(areas)] if recipe.population_density else []
    found[:0] = [step(name, partial(tell, done)) for done, (step, name) in enumerate(steps)]
    columns = _with_unique_names([column for one in found for column in one.columns], taken)
    notices = Notices(notice for one in found for notice in one.notices)
    if idle := _redundant_columns([column for column in columns if column.covariate]):
        notices.warn(
            "idle-columns",
            "These are the same in every area, or follow exactly from the columns before them, so they are in the "
            f"table but are of no use as covariates: {listed(idle, 12)}.",
        )
    return Derived([replace(one, covariate=False) if one.name in idle else one for one in columns], notices)


def _redundant_columns(columns: list[DerivedColumn]) -> list[str]:
    """The columns that are constant or follow from earlier ones, which a model would refuse."""
    values = pd.DataFrame({column.name: column.values for column in columns}).dropna()
    kept, idle = [np.ones(len(values))], []
    if len(values) < 2:
        return []
    for name, column in values.items():
        # With few areas, any column follows from enough others.
        basis = np.column_stack(kept if len(values) > 2 * len(columns) else kept[:1])
        left = column - basis @ np.linalg.lstsq(basis, column)[0]
        if left.std() <= max(DETERMINED * column.std(), ROUNDING * column.abs().max()):
            idle.append(str(name))
        else:
            kept.append(((column - column.mean()) / column.std()).to_numpy())
    return idle


def _density(areas: gpd.GeoDataFrame) -> Derived:
    size = geodesy.square_kilometres(areas.geometry)
    if not (size > 0).any():
        raise InputError(
            "Population density needs the size of each area, and these are points. Add boundaries."
        )
    derived, values = Derived(), ratio(areas["population"].to_numpy(float), size)
    derived.warn(
        areas["id"], np.isnan(values), "Population density is blank for {areas} with no population given."
    )
    method = "Population density is the population over the size of the area as it is drawn, water included."
    derived.columns.append(
        DerivedColumn("population_per_km2", values, Described("Population density", "per km²", method))
    )
    return derived


def _with_unique_names(columns: list[DerivedColumn], taken: Collection[str]) -> list[DerivedColumn]:
    """The columns, with a prefix on each name that is `taken` or comes twice."""
    used, named = set(map(plain, taken)), []
    for column in columns:
        name, copy = column.name, 1
        while plain(name) in used:
            copy += 1
            name = f"map_{column.name}" if copy == 2 else f"map{copy - 1}_{column.name}"
        used.add(plain(name))
        named.append(replace(column, name=name))
    return named


def key_column(sources: Sources) -> pd.Series:
    """The column of ids for a derived table: named and spelt as in the boundaries if they have one such column."""
    boundaries = sources.sources[-1]
    if boundaries.position is not None or len(boundaries.key) != 1 or sources.merging:
        return sources.areas["id"]
    return boundaries.to_areas(
        boundaries.table.text(boundaries.key[0]).groupby(boundaries.row_keys).first()
    ).rename(boundaries.key[0])


def table_files(name: str, ids: pd.Series, derived: Derived) -> dict[str, bytes]:
    """The content of the CSV file `name` and of its description, by file name."""
    table = pd.DataFrame(
        {ids.name: ids.to_numpy(), **{column.name: column.values for column in derived.columns}}
    )
    text = table.to_csv(
        index=False, lineterminator="\n", float_format=lambda value: cell_text(float(f"{value:.{DIGITS}g}"))
    )
    described = {column.name: column.about for column in derived.columns}
    return {
        name: text.encode(),
        name + DESCRIPTION_ENDING: description_text(name, str(ids.name), described).encode(),
    }
