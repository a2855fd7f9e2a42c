"""A Study on disk: GeoParquet, Parquet and JSON, with a format version."""

import json
from dataclasses import asdict
from pathlib import Path

import geopandas as gpd
import pandas as pd

from .errors import InputError
from .study import InputFile, Study

FORMAT_VERSION = 1


def save_study(study: Study, folder: Path) -> None:
    """Write a study into `folder`. The description comes last, so a half-written study does not open."""
    folder.mkdir(parents=True, exist_ok=True)
    description = folder / "study.json"
    description.unlink(missing_ok=True)
    study.areas.to_parquet(folder / "areas.parquet")
    study.covariates.to_parquet(folder / "covariates.parquet")
    study.losses.to_parquet(folder / "losses.parquet")
    facts = {
        "version": FORMAT_VERSION,
        "lonlat": study.lonlat,
        "labels": study.labels,
        "notes": study.notes,
        "warnings": study.warnings,
        "inputs": [asdict(file) for file in study.inputs],
    }
    partial = description.with_suffix(".partial")
    partial.write_text(json.dumps(facts, indent=1), encoding="utf-8")
    partial.replace(description)


def open_study(folder: Path) -> Study:
    """Read what `save_study` wrote."""
    try:
        facts = json.loads((folder / "study.json").read_text(encoding="utf-8"))
        if facts["version"] > FORMAT_VERSION:
            raise InputError("This study was saved by a newer version of SpatialVS. Upgrade to open it.")
        areas = gpd.read_parquet(folder / "areas.parquet")
        return Study(
            areas=areas,
            covariates=pd.read_parquet(folder / "covariates.parquet").reindex(areas.index),
            lonlat=facts["lonlat"],
            labels=facts["labels"],
            losses=pd.read_parquet(folder / "losses.parquet"),
            notes=tuple(facts["notes"]),
            warnings=tuple(facts["warnings"]),
            inputs=tuple(InputFile(**file) for file in facts["inputs"]),
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            "The stored copy of this study is damaged or incomplete. Restore it from a backup, "
            "or start a new run from the original files."
        ) from error
