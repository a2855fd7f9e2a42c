"""A Study on disk: GeoParquet, Parquet and JSON, with a format version."""

import json
from dataclasses import asdict
from pathlib import Path

import geopandas as gpd
import pandas as pd

from .errors import InputError
from .study import InputFile, Study

FORMAT_VERSION = 2
# Version 1 lacks some of each, which then take their defaults.
TABLES = (
    "areas",
    "covariates",
    "losses",
    "periods",
    "period_covariates",
    "merged",
    "landmarks",
    "equivalent",
)
LAYERS = ("areas", "landmarks")
FACTS = (
    *("lonlat", "labels", "notes", "warnings", "period_labels", "period_unit", "span", "span_years"),
    *("stated_total", "units", "derivations"),
)


def save_study(study: Study, folder: Path) -> None:
    """Write a study into `folder`. The description comes last, so a half-written study does not open."""
    folder.mkdir(parents=True, exist_ok=True)
    description = folder / "study.json"
    description.unlink(missing_ok=True)
    tables = [name for name in TABLES if getattr(study, name) is not None]
    for name in tables:
        getattr(study, name).to_parquet(folder / f"{name}.parquet")
    facts = {
        "version": FORMAT_VERSION,
        "tables": tables,
        **{name: getattr(study, name) for name in FACTS},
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
        parts = {
            name: (gpd if name in LAYERS else pd).read_parquet(folder / f"{name}.parquet")
            for name in TABLES
            if name in facts.get("tables", ("areas", "covariates", "losses"))
        }
        # Parquet keeps no rows for a table without columns.
        for values, rows in (("covariates", "areas"), ("period_covariates", "periods")):
            if values in parts:
                parts[values] = parts[values].reindex(parts[rows].index)
        for name in facts.keys() & FACTS:
            parts[name] = tuple(facts[name]) if isinstance(facts[name], list) else facts[name]
        return Study(**parts, inputs=tuple(InputFile(**file) for file in facts["inputs"]))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            "The stored copy of this study is damaged or incomplete. Restore it from a backup, "
            "or start a new run from the original files."
        ) from error
