"""A Study on disk: GeoParquet, Parquet and JSON, with a format version."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from ..notices import Notice
from .errors import InputError
from .reading import Reading
from .study import InputFile, Study, as_one_period
from .time_axis import TimeAxis

FORMAT_VERSION = 3
TABLES = (
    "areas",
    "covariates",
    "losses",
    "periods",
    "period_covariates",
    "covariates_ahead",
    "merged",
    "landmarks",
    "equivalent",
    "stratum_people",
    "stratum_cases",
    "lost_counts",
    "balance",
)
LAYERS = ("areas", "landmarks")
FACTS = ("lonlat", "labels", "lags", "stated_total", "units", "derivations", "below")
OLD_PERIODS_A_YEAR = {"year": 1, "quarter": 4, "month": 12}
# Formats 1 and 2 kept warnings without codes. Protection must know these two, which name places for their counts.
OLD_BREAKS = ("Cases fall abruptly", "Cases change abruptly")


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
        "notices": [asdict(notice) for notice in study.notices],
        "time": asdict(study.time),
        "reading": study.reading and study.reading.model_dump(mode="json"),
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
        if facts["version"] < 3:
            _upgrade(facts, parts)
        for name in facts.keys() & FACTS:
            parts[name] = tuple(facts[name]) if isinstance(facts[name], list) else facts[name]
        return Study(
            **parts,
            notices=tuple(map(Notice.from_stored, facts["notices"])),
            time=TimeAxis.from_stored(facts["time"]),
            reading=facts.get("reading") and Reading.model_validate(facts["reading"]),
            inputs=tuple(InputFile(**file) for file in facts["inputs"]),
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            "The stored copy of this study is damaged or incomplete. Restore it from a backup, "
            "or start a new run from the original files."
        ) from error


def _upgrade(facts: dict[str, Any], parts: dict[str, Any]) -> None:
    """Give what format 1 or 2 stored today's form, in place."""
    if "cases_upper" not in parts["areas"]:
        parts["areas"] = parts["areas"].assign(cases_upper=parts["areas"]["cases"], group="")
    labels, unit = facts.get("period_labels") or [""], facts.get("period_unit", "period")
    if "periods" in parts:
        years = [1 / OLD_PERIODS_A_YEAR[unit]] * len(labels) if unit in OLD_PERIODS_A_YEAR else []
    else:
        parts |= as_one_period(parts["areas"], parts["covariates"])
        years = [facts["span_years"]] if facts.get("span_years") else []
    facts["time"] = {"labels": labels, "unit": unit, "years": years, "span": facts.get("span", "")}
    notes = [Notice("stored", "note", text) for text in facts["notes"]]
    warnings = [
        Notice("reporting-break" if text.startswith(OLD_BREAKS) else "stored", "warning", text)
        for text in facts["warnings"]
    ]
    facts["notices"] = [asdict(notice) for notice in (*notes, *warnings)]
