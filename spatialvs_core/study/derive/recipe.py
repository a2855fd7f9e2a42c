"""Which maps to take covariates from, and how to read them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..data_settings import Frozen, Names
from ..errors import InputError
from .legends import Group, LegendName

Code = Annotated[int, Field(ge=0, lt=2**16 - 1)]


class Recipe(Frozen):
    """Which covariates to compute, and from which files. Files are given by name.

    Attributes
    ----------
    legend
        What the land-cover codes mean; recognised from the codes when unset.
    classes
        Group -> codes. They regroup the legend's classes, or are the whole legend.
    rasters, layers
        Rasters to average over each area, and layers of points, lines or polygons to measure in it.
    layer_crs
        The coordinate system of those layers that name none.
    """

    land_cover: str | None = None
    legend: LegendName | None = None
    classes: dict[Group, tuple[Code, ...]] = Field(default_factory=dict)
    rasters: Names = ()
    layers: Names = ()
    layer_crs: str | None = None
    population_density: bool = False

    @model_validator(mode="after")
    def _one_group_a_class(self) -> Self:
        codes = [code for group in self.classes.values() for code in set(group)]
        if twice := sorted({code for code in codes if codes.count(code) > 1}):
            raise ValueError(f"The land-cover class {twice[0]} is in two groups. Keep it in one.")
        return self

    @property
    def raster_names(self) -> list[str]:
        return [*filter(None, [self.land_cover]), *self.rasters]

    def require_something(self) -> None:
        if not (self.raster_names or self.layers or self.population_density):
            raise InputError(
                "Nothing was chosen to compute. Give a land-cover raster, another raster or a layer."
            )
