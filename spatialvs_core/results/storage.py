"""Results on disk: `results.json` names one folder of Parquet, NumPy and TOML files.

A save writes a new folder and then replaces `results.json`, so a reader, or a restart after a crash, finds
either the earlier results or the later ones, whole.
"""

import json
import math
import os
import shutil
import uuid
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import Results
from ..model import Fit, Options
from ..settings import Settings
from ..study import InputError, open_study, save_study

FORMAT_VERSION = 1
_MANIFEST = "results.json"
_PREFIX = "saved-"


def has_results(folder: Path) -> bool:
    """Whether anything has been saved in `folder`."""
    return (folder / _MANIFEST).is_file()


def results_stamp(folder: Path) -> str:
    """A text that changes with every save: a cheap key for a cache."""
    status = (folder / _MANIFEST).stat()
    return f"{status.st_mtime_ns}-{status.st_size}"


def save_results(results: Results, folder: Path) -> None:
    """Store `results`, with their study and settings, in place of any that `folder` holds."""
    target = folder / f"{_PREFIX}{uuid.uuid4().hex}"
    target.mkdir(parents=True)
    try:
        save_study(results.study, target / "study")
        (target / "analysis.toml").write_text(results.settings.to_toml(), encoding="utf-8")
        regions = []
        for number, (name, fit) in enumerate(results.fits.items()):
            stem = target / f"region-{number}"
            held_out = _write(results.held_out.get(name), Path(f"{stem}-held_out"))
            parts = {f.name: _write(getattr(fit, f.name), Path(f"{stem}-{f.name}")) for f in fields(fit)}
            regions.append({"name": name, "fit": parts, "held_out": held_out})
        manifest = {
            "version": FORMAT_VERSION,
            "folder": target.name,
            "complete": results.complete,
            "created": results.created,
            "versions": results.versions,
            "regions": regions,
        }
        (target / _MANIFEST).write_text(json.dumps(manifest, indent=1, allow_nan=False), encoding="utf-8")
        _flush(target)
        (target / _MANIFEST).replace(folder / _MANIFEST)
    except Exception:
        shutil.rmtree(target, ignore_errors=True)
        raise
    for earlier in set(folder.glob(f"{_PREFIX}*")) - {target}:
        shutil.rmtree(earlier, ignore_errors=True)


def open_results(folder: Path) -> Results:
    """Read what `save_results` stored. Raises InputError if it is absent, damaged or from a newer release."""
    if not has_results(folder):
        raise InputError("This run has no results yet.")
    while True:
        stamp = results_stamp(folder)
        try:
            return _open(folder)
        except (OSError, ValueError, KeyError, TypeError, EOFError) as error:
            if results_stamp(folder) != stamp:
                continue  # A later save took the files away while they were being read.
            if isinstance(error, InputError):
                raise
            raise InputError(
                "The stored results of this run are damaged. Restore them from a backup, or run it again."
            ) from error


def _open(folder: Path) -> Results:
    manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
    if manifest["version"] > FORMAT_VERSION:
        raise InputError("These results were saved by a newer SpatialVS. Upgrade to open them.")
    source = folder / Path(manifest["folder"]).name
    regions = manifest["regions"]
    return Results(
        study=open_study(source / "study"),
        settings=Settings.from_toml((source / "analysis.toml").read_text(encoding="utf-8")),
        fits={r["name"]: Fit(**{key: _read(v, source) for key, v in r["fit"].items()}) for r in regions},
        complete=manifest["complete"],
        held_out={r["name"]: _read(r["held_out"], source) for r in regions if r["held_out"]},
        versions=manifest["versions"],
        created=manifest["created"],
    )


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
            return pd.read_parquet(source / Path(file).name)
        case {"series": file, "name": name}:
            return pd.read_parquet(source / Path(file).name)["value"].rename(name)
        case {"array": file}:
            return np.load(source / Path(file).name, allow_pickle=False)
        case {"options": options}:
            return Options(**options)
        case {"tuple": items}:
            return tuple(_read(item, source) for item in items)
        case {"float": text}:
            return float(text)
    return value


def _flush(folder: Path) -> None:
    """The manifest must not reach the disk before the files that it names."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())
