"""The files that can be taken away. Their names are fixed: none comes from a user's text."""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...study import InputError
from ..content import charts, clusters, firmness, narrative, reading_text, region_comparison, tables
from ..content.console import answer_text
from ..content.forecasts import tables as forecasts
from ..content.forecasts.charts import forecast_charts
from ..content.places.table import places_table
from ..privacy.release import Release
from ..privacy.withholding import WITHHELD
from . import drawing
from .brief_and_atlas import atlas_html, brief_html
from .csv_files import csv_bytes
from .map_figures import map_files
from .report import report_html
from .workbook import excel_bytes, undated

SETTINGS_FILE = "analysis.toml"

_ALWAYS_WRITTEN = ("Rate ratios", "Left out")  # Sheets that are there even when they are empty.
_FORECAST_SHEETS = {
    "Alerts": "alerts.csv",
    "Forecast": "forecast_places.csv",
    "Backtest summary": "backtest_summary.csv",
    "Backtest": "backtest.csv",
}
_PLANE = 'LOCAL_CS["Plane",LOCAL_DATUM["Unknown",0],UNIT["kilometre",1000]]'
_NO_DATE = "1980-01-01T00:00:00.000Z"  # So that the same results give the same bytes.
_BUNDLE_NOTE = """To reproduce these results, install SpatialVS {version} and run this in this folder:

    spatialvs fit --config analysis.toml --out reproduced

The files in reproduced/ should then hold the same numbers as those in results/.
{inputs} Their SHA-256 checksums, unless small counts are withheld:

{checksums}
"""


@dataclass(frozen=True)
class Export:
    """One output file: how to `build` it, whether it `applies` to a run, and its `table` if it is a CSV file."""

    title: str
    about: str
    build: Callable[[Release], bytes]
    applies: Callable[[Release], bool] = lambda _: True
    table: Callable[[Release], pd.DataFrame] | None = None

    def frame(self, release: Release) -> pd.DataFrame | None:
        """Its table, if it is one and the run has it."""
        return self.table(release) if self.table and self.applies(release) else None


def _summary(release: Release) -> bytes:
    return json.dumps(tables.summary(release), indent=2, allow_nan=False).encode() + b"\n"


def _workbook(release: Release) -> bytes:
    answer = answer_text(release)
    about = [
        ("Title", release.settings.title),
        ("Data", reading_text.sentence(release.data_summary)),
        *(("Warning", warning) for warning in release.warnings),
        *(("Answer", line.removeprefix("- ")) for line in answer.splitlines()),
        ("Rates", f"Incidence is per 100,000 {narrative.span_text(release)}." if release.has_rates else ""),
        ("Cases", release.reconciliation),
        ("Small counts", narrative.protection_text(release)),
        ("Methods", narrative.methods_paragraph(release)),
        ("Record", narrative.record_text(release)),
        ("Cite", narrative.CITATION),
    ]
    scanned = release.clusters is not None
    sheets = {
        "About": pd.DataFrame([row for row in about if row[1]], columns=["topic", "text"]),
        "Rate ratios": tables.rate_ratios(release),
        "Effects": tables.effects_by_model(release),
        "Findings": firmness.findings_table(release),
        "Region differences": region_comparison.difference_table(release)
        if _has_differences(release)
        else None,
        "Curves": tables.curves(release),
        "Coefficients": tables.coefficients(release),
        "Parameters": tables.parameters(release),
        "Areas": tables.areas(release),
        "Places": places_table(release),
        "Area periods": None if not release.time.over_time else tables.area_periods(release),
        "Periods": tables.period_effects(release),
        "Seasons": tables.seasons(release) if _has_seasons(release) else None,
        "Groups": tables.group_effects(release),
        "Clusters": clusters.cluster_table(release) if scanned else None,
        "Cluster areas": clusters.cluster_member_table(release) if scanned else None,
        **{sheet: EXPORTS[name].frame(release) for sheet, name in _FORECAST_SHEETS.items()},
        "Checks": tables.checks(release),
        "Data account": tables.shown_analysed_and_left_out(release),
        "Balance": release.data_summary.balance,
        "Merged areas": release.merged,
        "Left out": release.left_out,
    }
    return excel_bytes(
        {
            name: table
            for name, table in sheets.items()
            if table is not None and (len(table) or name in _ALWAYS_WRITTEN)
        }
    )


def _geopackage(release: Release) -> bytes:
    import pyogrio

    layer = release.areas[["excluded", release.areas.geometry.name]]
    layer = layer.join(tables.area_columns(release))
    layer = layer[[*layer.columns[2:], *layer.columns[:2]]]
    taken = {"fid", "geom", *layer.columns}
    for name, values in release.covariates.items():
        while name.lower() in taken:  # Columns of a GeoPackage ignore letter case.
            name = f"{name}_"
        taken.add(name.lower())
        layer[name] = values.astype(object) if isinstance(values.dtype, pd.CategoricalDtype) else values
    buffer = io.BytesIO()
    options = {"VERSION": "1.3"}  # Older QGIS and ArcGIS releases warn about later ones.
    layer = layer if layer.crs else layer.set_crs(_PLANE)
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _NO_DATE})
    pyogrio.write_dataframe(layer, buffer, driver="GPKG", layer="areas", dataset_options=options)
    return buffer.getvalue()


def _csv(
    title: str,
    about: str,
    table: Callable[[Release], pd.DataFrame],
    applies: Callable[[Release], bool] = lambda _: True,
) -> Export:
    return Export(title, about, lambda release: csv_bytes(table(release)), applies, table)


def _has_clusters(release: Release) -> bool:
    return release.clusters is not None


def _has_seasons(release: Release) -> bool:
    return any(len(region.fit.seasons) for region in release.regions)


def _has_differences(release: Release) -> bool:
    return release.region_differences is not None


EXPORTS = {
    "brief.html": Export(
        "Brief",
        "One page to print, for a reader with no statistics: the findings, a map and the first places.",
        lambda release: brief_html(release).encode(),
    ),
    "atlas.html": Export(
        "Atlas",
        "The maps, the list of places and their profiles, in one file that needs no account or network.",
        lambda release: atlas_html(release).encode(),
    ),
    "report.html": Export(
        "Report",
        "The answer, maps, checks and methods in one file that opens offline and prints.",
        lambda release: report_html(release).encode(),
    ),
    "results.xlsx": Export(
        "Excel workbook", "Every table, a sheet each. Area codes keep their leading zeros.", _workbook
    ),
    "areas.gpkg": Export(
        "GeoPackage",
        "The boundaries with each area's figures and covariates, for QGIS or ArcGIS.",
        _geopackage,
    ),
    "areas.csv": _csv(
        "Areas",
        "Cases, fitted counts and relative risk with its interval, for each analysed area.",
        tables.areas,
    ),
    "places.csv": _csv(
        "Places",
        "Relative risk and excess cases of areas, larger units, regions, bands and your own places.",
        places_table,
    ),
    "area_periods.csv": _csv(
        "Areas by period",
        "Cases, fitted counts and relative risk for each area in each period.",
        tables.area_periods,
        lambda release: release.time.over_time,
    ),
    "alerts.csv": _csv(
        "Alerts",
        "Each area's count in the latest period, against what was predicted for it.",
        forecasts.alert_table,
        forecasts.has_forecast,
    ),
    "forecast.csv": _csv(
        "Forecast",
        "Each area's cases in the coming periods, with limits.",
        forecasts.forecast_table,
        forecasts.has_forecast,
    ),
    "forecast_places.csv": _csv(
        "Forecast of all places",
        "The same with many quantiles, for larger units, your own places and the whole study too.",
        forecasts.place_table,
        forecasts.has_forecast,
    ),
    "backtest.csv": _csv(
        "Backtest",
        "Forecasts of the last periods from those before them, with what came and their scores.",
        forecasts.backtest_table,
        forecasts.has_backtest,
    ),
    "backtest_summary.csv": _csv(
        "Backtest summary",
        "Their mean scores, beside those of simple rules.",
        forecasts.record_table,
        forecasts.has_backtest,
    ),
    "seasons.csv": _csv(
        "Seasons",
        "The rate at each time of a typical year, against the yearly average.",
        tables.seasons,
        _has_seasons,
    ),
    "rate_ratios.csv": _csv(
        "Rate ratios",
        "Per step, per standard deviation and per original unit, with intervals.",
        tables.rate_ratios,
    ),
    "effects.csv": _csv(
        "Effects",
        "Each covariate alone, in the selected model or added to it, and with all the others.",
        tables.effects_by_model,
    ),
    "findings.csv": _csv(
        "Findings",
        "Whether each selected covariate is firm, and which tests it passed.",
        firmness.findings_table,
        firmness.was_tested,
    ),
    "region_differences.csv": _csv(
        "Differences between regions",
        "One region's rate ratio over another's, for each covariate that any selected.",
        region_comparison.difference_table,
        _has_differences,
    ),
    "coefficients.csv": _csv(
        "Coefficients",
        "Log rate ratios per standard deviation, with selection frequencies.",
        tables.coefficients,
    ),
    "clusters.csv": _csv(
        "Clusters",
        "Each cluster's size, relative risk and p-values.",
        clusters.cluster_table,
        _has_clusters,
    ),
    "cluster_areas.csv": _csv(
        "Areas of the clusters",
        "The areas that each cluster holds.",
        clusters.cluster_member_table,
        _has_clusters,
    ),
    "balance.csv": _csv(
        "Balance",
        "Where each file's cases and people went.",
        lambda release: release.data_summary.balance,
        lambda release: release.data_summary.reading is not None,
    ),
    "left_out.csv": _csv(
        "Left out",
        "Each area or row that was not analysed, with the reason.",
        lambda release: release.left_out,
    ),
    "summary.json": Export("Summary", "Each region's fit and the warnings, for programs.", _summary),
}


def exports_of(release: Release) -> dict[str, Export]:
    """The entries of `EXPORTS` that this run has."""
    return {name: export for name, export in EXPORTS.items() if export.applies(release)}


def figures_zip(release: Release, kind: str) -> bytes:
    """A zip of every chart and map, as "png" or "svg". File names number the regions and covariates."""
    return zipped(dict(_figures(release, kind)))


def _figures(release: Release, kind: str) -> Iterator[tuple[str, bytes]]:
    for number, region in enumerate(release.regions, start=1):
        found = charts.ratio_charts(release, region) | charts.diagnostic_charts(release, region)
        found |= charts.distributions(region.fit, region.fit.selected)
        prefix = f"{narrative.region_title(release, region)}: " if len(release.regions) > 1 else ""
        for name, chart in found.items():
            yield f"region-{number}/{name}.{kind}", drawing.chart_image(chart, kind, prefix=prefix)
    for name, chart in forecast_charts(release).items():
        yield f"{name}.{kind}", drawing.chart_image(chart, kind)
    yield from map_files(release, kind)


def bundle(release: Release, inputs: Path | None) -> bytes:
    """A zip that reproduces a run: its settings, its results and, unless counts are withheld, its `inputs`."""
    members = {
        f"results/{name}": export.build(release)
        for name, export in exports_of(release).items()
        if name.endswith((".csv", ".json"))
    }
    members[SETTINGS_FILE] = release.settings.to_toml().encode()
    raw = inputs is not None and not release.below
    members["README.txt"] = _BUNDLE_NOTE.format(
        version=release.versions.get("spatialvs", ""),
        inputs="The input files are here."
        if raw
        else "The input files are not included: put them here first.",
        checksums="\n".join(f"{file.sha256 or WITHHELD}  {file.name}" for file in release.inputs),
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
    """A zip of these files, whose bytes depend on their content alone."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(undated(name), content)
    return buffer.getvalue()
