"""Runs that compute covariates from maps: the files that they may read, what they are given, and what they leave."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..study.derive.recipe import Recipe
from ..study.errors import InputError
from . import records
from .deployment import Deployment
from .records import Run, StudyRecord
from .store.files import link_or_copy
from .store.store import Store

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

KIND = "covariates"
AREAS = "areas.parquet"
TABLE = "covariates_from_maps.csv"
OUTCOME = "outcome.json"
OUTCOME_VERSION = 1
RASTER_SUFFIXES = (".tif", ".tiff")
LIBRARY = "library/"  # No upload has a slash in its name.


@dataclass(frozen=True)
class ComputedCovariates:
    """What a finished run left. `covariates` are the columns of its table that are meant for the model."""

    folder: Path
    covariates: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, folder: Path) -> "ComputedCovariates":
        stored = json.loads((folder / OUTCOME).read_text(encoding="utf-8"))
        return cls(folder, stored["covariates"], stored["warnings"])

    def save(self) -> None:
        stored = {"version": OUTCOME_VERSION, "covariates": self.covariates, "warnings": self.warnings}
        (self.folder / OUTCOME).write_text(json.dumps(stored), encoding="utf-8")

    @property
    def files(self) -> dict[str, Path]:
        """The table and its description."""
        return {path.name: path for path in self.folder.glob(f"{TABLE}*")}


def is_raster(name: str) -> bool:
    return name.lower().endswith(RASTER_SUFFIXES)


def library(deployment: Deployment) -> dict[str, Path]:
    """The administrator's rasters, by name. A user's choice is looked up here, and is never made into a path."""
    root = deployment.library
    if root is None:
        return {}
    found = {
        path: path.resolve() for path in sorted(root.rglob("*")) if is_raster(path.name) and path.is_file()
    }
    return {
        LIBRARY + path.relative_to(root).as_posix(): real
        for path, real in found.items()
        if real.is_relative_to(root) and not path.name.startswith(".")
    }


def readable(recipe: Recipe, folder: Path, deployment: Deployment) -> dict[str, Path]:
    """The files that a recipe may read, by name. Raises InputError if it names any other."""
    files = {path.name: path for path in folder.glob("*")} | library(deployment)
    for name in (*recipe.raster_names, *recipe.layers):
        if name not in files:
            raise InputError(
                f"{name} is not among the study's files or in the server's library. Choose another, or ask the "
                "administrator whether the worker can see the library."
            )
    return files


def submit(
    store: Store,
    record: StudyRecord,
    recipe: Recipe,
    areas: "gpd.GeoDataFrame",
    key: "pd.Series",
    taken: Collection[str],
) -> Run:
    """Queue the computation. `areas` and `taken` are as in `derive`, and `key` is the table's first column."""
    recipe.require_something()
    readable(recipe, record.folder, store.deployment)

    def add_files(folder: Path) -> None:
        areas.assign(key=key).to_parquet(folder / AREAS)
        (folder / records.INPUTS).mkdir()
        for file in record.files:
            link_or_copy(file, folder / records.INPUTS / file.name)

    return store.runs.submit_job(
        KIND,
        f"Covariates for {record.title}",
        {"recipe": recipe.model_dump(mode="json"), "key": key.name, "taken": sorted(taken)},
        summary=f"covariates from maps · {len(areas):,} areas",
        study_id=record.id,
        add_files=add_files,
    )


def parameters_of(run: Run) -> dict[str, Any]:
    return json.loads((run.folder / records.PARAMETERS).read_text(encoding="utf-8"))["parameters"]
