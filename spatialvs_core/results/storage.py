"""Results on disk: `results.json`, and the Parquet, NumPy and TOML files that it names."""

import json
import math
from dataclasses import asdict, fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import Results
from ..forecasts.outlook import Outlook
from ..model import Fit, Options
from ..notices import Notice
from ..settings import Settings, as_in_version_1
from ..study import InputError, open_study, save_study

FORMAT_VERSION = 3
_MANIFEST = "results.json"
_SETTINGS = "analysis.toml"
_TABLES = ("clusters", "cluster_members", "region_differences", "gradient")
_VERSION_1_LABELS = {
    "sigma2": "Area variance σ²",
    "range": "Range, km",
    "nugget": "Nugget variance",
    "dispersion": "Negative binomial size",
}


def save_results(results: Results, folder: Path) -> None:
    """Store `results`, with their study and settings, as the new `folder`. It appears whole or not at all."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".saving-", dir=folder.parent) as scratch:
        target = Path(scratch) / "results"
        target.mkdir()
        save_study(results.study, target / "study")
        (target / _SETTINGS).write_text(results.settings.to_toml(), encoding="utf-8")
        regions = []
        for number, (name, fit) in enumerate(results.fits.items()):
            stem = target / f"region-{number}"
            held_out = _write(results.held_out.get(name), Path(f"{stem}-held_out"))
            regions.append({"name": name, "fit": _write_fields(fit, stem), "held_out": held_out})
        manifest = {
            "version": FORMAT_VERSION,
            "complete": results.complete,
            "created": results.created,
            "versions": results.versions,
            "regions": regions,
            "tables": {name: _write(getattr(results, name), target / name) for name in _TABLES},
            "outlook": results.outlook and _write_fields(results.outlook, target / "outlook"),
        }
        (target / _MANIFEST).write_text(json.dumps(manifest, indent=1, allow_nan=False), encoding="utf-8")
        target.rename(folder)


def open_results(folder: Path) -> Results:
    """Read what `save_results` stored. Raises InputError if it is damaged or from a newer version."""
    try:
        manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
        if manifest["version"] > FORMAT_VERSION:
            raise InputError("These results were saved by a newer SpatialVS. Upgrade to open them.")
        regions = manifest["regions"]
        settings = Settings.from_toml((folder / _SETTINGS).read_text(encoding="utf-8"))
        parts = {r["name"]: _read_fields(r["fit"], folder) for r in regions}
        fits = {
            name: Fit(**(_with_notices(own) if manifest["version"] < 3 else own))
            for name, own in parts.items()
        }
        if manifest["version"] < 3 and settings.suppress_below:  # Those versions fitted all the counts.
            settings = settings.but(exact_effects=True)
        if manifest["version"] == 1:
            settings = settings.but(model=_options_from_version_1(settings.model))
            fits = {name: _fit_from_version_1(fit) for name, fit in fits.items()}
        return Results(
            study=open_study(folder / "study"),
            settings=settings,
            fits=fits,
            complete=manifest["complete"],
            held_out={r["name"]: _read(r["held_out"], folder) for r in regions if r["held_out"]},
            versions=manifest["versions"],
            created=manifest["created"],
            outlook=Outlook(**_read_fields(stored, folder)) if (stored := manifest.get("outlook")) else None,
            **{name: _read(table, folder) for name, table in manifest.get("tables", {}).items()},
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError) as error:
        raise InputError(
            "The stored results of this run are damaged or missing. Restore them from a backup, or start a "
            "new run from the study. Other runs are not affected."
        ) from error


def _with_notices(parts: dict[str, Any]) -> dict[str, Any]:
    """The fields of a fit of format 1 or 2, which kept its warnings as bare sentences."""
    parts = dict(parts)
    advised = set(parts["advice"].pop("warning")) if "warning" in parts.get("advice", ()) else set()
    warnings = parts.pop("warnings")
    return parts | {
        "notices": [Notice("stored", "advice" if it in advised else "warning", it) for it in warnings]
    }


def _options_from_version_1(options: Options) -> Options:
    """The options that give a version 1 run's numbers today, its intervals included."""
    kind = "published" if options.bootstrap_kind == "published" else "percentile"
    return Options(**as_in_version_1(options.model_dump() | {"bootstrap_kind": kind}))


def _fit_from_version_1(fit: Fit) -> Fit:
    """Fill in the newer fields that follow from the stored numbers. Nothing is fitted again."""
    options, names = _options_from_version_1(fit.options), list(fit.theta_intervals.index)
    parameters = {name: (getattr(fit, name), _VERSION_1_LABELS[name]) for name in names}
    effects = fit.intervals.assign(estimate=fit.coefficients, model="selected").loc[fit.selected]
    size = options.intercept + len(fit.selected) + len(names)
    return replace(
        fit,
        options=options,
        interval_kind=options.bootstrap_kind,
        parameters=pd.DataFrame.from_dict(parameters, orient="index", columns=fit.parameters.columns),
        effects=effects.rename_axis("term").reset_index()[fit.effects.columns],
        information_criterion=2 * size - 2 * fit.log_likelihood,
    )


def _write_fields(record: Fit | Outlook, stem: Path) -> dict[str, Any]:
    return {it.name: _write(getattr(record, it.name), Path(f"{stem}-{it.name}")) for it in fields(record)}


def _read_fields(stored: dict[str, Any], source: Path) -> dict[str, Any]:
    return {name: _read(value, source) for name, value in stored.items()}


def _write(value: Any, stem: Path) -> Any:
    """Put an array or a table in a file; return what stands for the value in the manifest."""
    match value:
        case pd.DataFrame():
            value.to_parquet(stem.with_suffix(".parquet"))
            return {"frame": f"{stem.name}.parquet"}
        case pd.Series():
            value.to_frame("value").to_parquet(stem.with_suffix(".parquet"))
            return {"series": f"{stem.name}.parquet", "name": value.name}
        case np.ndarray():
            np.save(stem.with_suffix(".npy"), value, allow_pickle=False)
            return {"array": f"{stem.name}.npy"}
        case Options():
            return {"options": value.model_dump(mode="json")}
        case [Notice(), *_]:
            return {"notices": [asdict(notice) for notice in value]}
        case tuple():
            return {"tuple": [_write(item, stem) for item in value]}
        case float() if not math.isfinite(value):
            return {"float": str(value)}
        case np.generic():
            return value.item()
    return value


def _read(value: Any, source: Path) -> Any:
    match value:
        case {"frame": file}:
            frame = pd.read_parquet(source / Path(file).name)
            # Parquet hands a cell's list back as an array.
            lists = [name for name in frame if len(frame) and isinstance(frame[name].iloc[0], np.ndarray)]
            return frame.assign(**{name: frame[name].map(np.ndarray.tolist) for name in lists})
        case {"series": file, "name": name}:
            return pd.read_parquet(source / Path(file).name)["value"].rename(name)
        case {"array": file}:
            return np.load(source / Path(file).name, allow_pickle=False)
        case {"options": options}:
            return Options(**{"seasons": False} | options)  # A fit that does not name the option had none.
        case {"notices": notices}:
            return [Notice.from_stored(notice) for notice in notices]
        case {"tuple": items}:
            return tuple(_read(item, source) for item in items)
        case {"float": text}:
            return float(text)
    return value
