"""The files that can be taken away. Their names are fixed: none comes from a user's text."""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyogrio

from ...study import InputError
from ..content import atlas, charts, narrative, tables
from ..privacy.release import Release
from .spreadsheets import csv_bytes, excel_bytes

SETTINGS_FILE = "analysis.toml"

_PLANE = 'LOCAL_CS["Plane",LOCAL_DATUM["Unknown",0],UNIT["kilometre",1000]]'
_BUNDLE_NOTE = """To reproduce these results, install SpatialVS {version} and run this in this folder:

    spatialvs fit --config analysis.toml --out reproduced

The files in reproduced/ should then hold the same numbers as those in results/.
{inputs} Their SHA-256 checksums:

{checksums}
"""


@dataclass(frozen=True)
class Export:
    title: str
    about: str
    mime: str
    build: Callable[[Release], bytes]
    applies: Callable[[Release], bool] = lambda _: True


def _report(release: Release) -> bytes:
    from .report import report_html  # Matplotlib takes a second to import, and pages rarely need it.

    return report_html(release).encode()


def _summary(release: Release) -> bytes:
    return json.dumps(tables.summary(release), indent=2, allow_nan=False).encode() + b"\n"


def _workbook(release: Release) -> bytes:
    about = [
        ("Title", release.settings.title),
        *(("Warning", warning) for warning in release.warnings),
        *([("Small counts", narrative.protection_text(release))] if release.below else []),
        ("Caution", narrative.CAUTION),
        ("Methods", narrative.methods_paragraph(release)),
        ("Record", narrative.record_text(release)),
        ("Cite", narrative.CITATION),
    ]
    sheets = {
        "About": pd.DataFrame(about, columns=["topic", "text"]),
        "Rate ratios": tables.rate_ratios(release),
        "Coefficients": tables.coefficients(release),
        "Parameters": tables.parameters(release),
        "Areas": tables.areas(release),
        "Checks": tables.checks(release),
        "Data account": tables.shown_account(release),
        "Left out": release.left_out,
    }
    return excel_bytes(sheets)


def _geopackage(release: Release) -> bytes:
    layer = release.areas[[*tables.AREA_COLUMNS, "excluded", release.areas.geometry.name]].copy()
    taken = {"fid", "geom", *layer.columns}
    for name, values in release.covariates.items():
        while name.lower() in taken:  # Columns of a GeoPackage ignore letter case.
            name = f"{name}_"
        taken.add(name.lower())
        layer[name] = values.astype(object) if isinstance(values.dtype, pd.CategoricalDtype) else values
    buffer = io.BytesIO()
    options = {"VERSION": "1.3"}  # Older QGIS and ArcGIS releases warn about later ones.
    layer = layer if layer.crs else layer.set_crs(_PLANE)
    pyogrio.write_dataframe(layer, buffer, driver="GPKG", layer="areas", dataset_options=options)
    return buffer.getvalue()


EXPORTS = {
    "report.html": Export(
        "Report",
        "The answer, maps, checks and methods in one file that opens offline and prints.",
        "text/html",
        _report,
    ),
    "results.xlsx": Export(
        "Excel workbook",
        "Every table, a sheet each. Area codes keep their leading zeros.",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        _workbook,
    ),
    "areas.gpkg": Export(
        "GeoPackage",
        "The boundaries with each area's figures and covariates, for QGIS or ArcGIS.",
        "application/geopackage+sqlite3",
        _geopackage,
    ),
    "rate_ratios.csv": Export(
        "Rate ratios",
        "Per standard deviation and per original unit, with intervals.",
        "text/csv",
        lambda release: csv_bytes(tables.rate_ratios(release)),
    ),
    "coefficients.csv": Export(
        "Coefficients",
        "Log rate ratios per standard deviation, with selection frequencies.",
        "text/csv",
        lambda release: csv_bytes(tables.coefficients(release)),
    ),
    "areas.csv": Export(
        "Areas",
        "Cases, fitted counts and relative risk with its interval, for each analysed area.",
        "text/csv",
        lambda release: csv_bytes(tables.areas(release)),
    ),
    "left_out.csv": Export(
        "Left out",
        "Each area or row that was not analysed, with the reason.",
        "text/csv",
        lambda release: csv_bytes(release.left_out),
    ),
    "summary.json": Export(
        "Summary", "Each region's fit and the warnings, for programs.", "application/json", _summary
    ),
}


def exports_of(release: Release) -> dict[str, Export]:
    """Those of `EXPORTS` that this run has."""
    return {name: export for name, export in EXPORTS.items() if export.applies(release)}


def figures_zip(release: Release, kind: str) -> bytes:
    """Every chart and map, as "png" or "svg". File names number the regions and covariates; titles name them."""
    return zipped(dict(_figures(release, kind)))


def _figures(release: Release, kind: str) -> Iterator[tuple[str, bytes]]:
    from . import drawing

    for number, region in enumerate(release.regions, start=1):
        found = {"rate-ratios": charts.forest({region.name: region.fit})} if len(region.fit.terms) else {}
        found |= charts.diagnostic_charts(release, region) | charts.distributions(
            region.fit, region.fit.selected
        )
        prefix = f"{narrative.region_title(release, region)}: " * (len(release.regions) > 1)
        for name, chart in found.items():
            yield f"region-{number}/{name}.{kind}", drawing.chart_image(chart, kind, prefix=prefix)
    for name, map_ in atlas.maps(release).items():
        if map_.columns:
            layers = atlas.layers(release, map_)
            yield f"maps/{name}.{kind}", drawing.map_image(release.shapes, layers, kind, title=map_.title)
    for number, term in enumerate(atlas.selected_terms(release), start=1):
        layers = atlas.effect_layers(release, term)
        yield (
            f"maps/effect-{number}.{kind}",
            drawing.map_image(release.shapes, layers, kind, title=f"Effect of {term}"),
        )


def bundle(release: Release, inputs: Path | None) -> bytes:
    """The settings and the results, with the files in the folder `inputs` unless counts are protected."""
    members = {
        f"results/{name}": EXPORTS[name].build(release)
        for name in EXPORTS
        if name.endswith((".csv", ".json"))
    }
    members[SETTINGS_FILE] = release.settings.to_toml().encode()
    raw = inputs is not None and not release.below
    members["README.txt"] = _BUNDLE_NOTE.format(
        version=release.versions.get("spatialvs", ""),
        inputs="The input files are here."
        if raw
        else "The input files are not included: put them here first.",
        checksums="\n".join(f"{file.sha256}  {file.name}" for file in release.inputs),
    ).encode()
    if inputs is None or not raw:
        return zipped(members)
    for file in release.inputs:
        path = inputs / Path(file.name).name
        members[path.name] = path.read_bytes() if path.is_file() else b""
        if hashlib.sha256(members[path.name]).hexdigest() != file.sha256:
            raise InputError(f"{file.name} is no longer the file that was analysed. Start a new run.")
    return zipped(members)


def zipped(members: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()
