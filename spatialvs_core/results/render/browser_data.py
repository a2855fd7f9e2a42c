"""What a browser needs to draw maps and places: the scripts, and their data. The dashboard and the atlas share it."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...model.inference.over_time.directions import FALLING, RISING, UNCLEAR
from .. import style
from ..caching import cached_per_release
from ..cartography.packing import encode
from ..content import summary
from ..content.choropleth import MOST_ENTRIES, MapLayer
from ..content.forecasts.alerts import area_sentences
from ..content.forecasts.by_place import WHOLE, place_forecasts, recent_counts
from ..content.forecasts.charts import past_periods
from ..content.forecasts.predictions import place_sentence
from ..content.forecasts.track_record import record_sentences
from ..content.places import profiles, words
from ..content.places.layers import place_layer
from ..content.places.table import AREA, CHOSEN, EXCESS, RISKS, places_of
from ..privacy.release import RATE_PER, Release
from ..shapes import Shapes

MAP_SCRIPTS = ("map_shapes.js", "map_painter.js", "map.js")
PLACE_SCRIPTS = (*MAP_SCRIPTS, "place_list.js", "place_profile.js", "places.js")
MAP_STYLES, PLACE_STYLES = ("map.css",), ("map.css", "places.css")
_MOST_COVARIATES, _MOST_BESIDE_A_COURSE, _MOST_BESIDE_A_FORECAST = 14, 8, 3  # That fit on a printed profile.
_COURSES = {RISING: "clearly rose", FALLING: "clearly fell", UNCLEAR: "showed no clear trend"}
_MOST_NUMBERS = 1_000_000  # Of all covariates, and of all courses over time.


@cache
def source(*names: str) -> str:
    """Files of scripts/, joined, so that scripts see each other's names."""
    return "\n".join((files(__package__) / "scripts" / name).read_text("utf-8") for name in names)


def packed_layer(shapes: Shapes, layer: MapLayer) -> dict[str, Any]:
    """A map layer as the scripts take it."""
    outlines = []
    # Dashed ones go first, so that a solid line shows where the two meet.
    for outline in sorted(layer.outlines, key=lambda outline: not outline.dashed):
        lines, top = outline.around(shapes)
        at = shapes.grid.snap(top).ravel().tolist() or None
        outlines.append(
            {"label": outline.label, "lines": shapes.grid.rings(*lines), "at": at, "dashed": outline.dashed}
        )
    return {
        "title": layer.title,
        "description": layer.description,
        "unit": layer.unit,
        "legend": layer.legend,
        "opening": layer.opening,
        "mostEntries": MOST_ENTRIES,
        "codes": encode(layer.codes.astype(np.int64)),
        "texts": layer.texts,
        "hatched": "".join(np.where(layer.hatched, "1", "0")) if layer.hatch_label else "",
        "hatchLabel": layer.hatch_label,
        "outlines": outlines,
        "outlineLegend": layer.outline_legend,
        "links": None if layer.links is None else shapes.grid.rings(*shapes.links(layer.links)),
    }


def packed_details(details: Mapping[str, Sequence[str]]) -> list[list[Any]]:
    """The hover's further lines as the scripts take them, without those that are empty everywhere."""
    return [[label, list(texts)] for label, texts in details.items() if any(texts)]


@cached_per_release
def packed_places(release: Release) -> dict[str, Any]:
    """Every place's figures and profile, a list for each kind of figure, with the shapes and a map for each level."""
    places, names, shapes = places_of(release), words.level_names(release), release.shapes
    table, counts = places.table, release.counts_by_area
    yearly = bool(release.data_summary.person_years)
    at_risk = release.areas["person_years" if yearly else "population"].to_numpy(float) / RATE_PER
    most = min(_room_for_covariates(release), max(_MOST_NUMBERS // (2 * len(table)), 3))
    layers = {level: packed_layer(shapes, place_layer(release, level)) for level in names if level != CHOSEN}
    return {
        "study": release.settings.brief.title or release.settings.title,
        "shapes": shapes.packed,
        "names": shapes.names,
        "levels": [{"key": it, "name": name, "layer": layers.get(it)} for it, name in names.items()],
        "leading": words.leading_level(release),
        "level": table["level"].tolist(),
        "id": table["id"].tolist(),
        "title": words.titles(release).tolist(),
        "members": {
            "starts": encode(places.members.indptr.astype(np.int64)),
            "rows": encode(places.members.indices.astype(np.int64)),
        },
        "cases": words.cases_texts(table),
        "leastCases": _numbers(table["cases_lower"].where(table["relative_risk"].notna()), 9),
        "expected": _numbers(table["expected"].round(2), 12),
        "population": _numbers(table["population"].round(), 10),
        "rate": _numbers(table["cases"].to_numpy() / (places.members @ at_risk)),
        "risk": _numbers(table[RISKS]),
        "excess": _numbers(table[EXCESS].round(2), 12),
        "verdict": table["verdict"].tolist(),
        "whole": {
            "cases": str(release.cases),
            "expected": float(counts["expected"].sum()),
            "population": float(counts["population"].sum()),
            "rate": _numbers([release.cases.middle / np.nansum(at_risk) if release.has_rates else np.nan])[0],
        },
        "rateLabel": f"Per {RATE_PER:,}{' a year' if yearly else ''}",
        "peers": [
            names[level] for level in profiles.peers(release).groupby(table["level"], sort=False).first()
        ],
        "covariates": [_covariate(it) for it in profiles.covariates(release, most)],
        "covariateCount": release.covariates.shape[1],
        "parts": [[label, _numbers(factors, 3)] for label, factors in profiles.risk_parts(release).items()],
        "course": _course(release)
        if release.time.over_time and len(table) * len(release.time) < _MOST_NUMBERS
        else None,
        "trends": _trends(release) if release.time.over_time else [],
        "outlook": release.outlook and _outlook(release),
        "notes": " ".join([*summary.place_notes(release), summary.caveat(release)]),
    }


def _room_for_covariates(release: Release) -> int:
    if release.outlook:
        return _MOST_BESIDE_A_FORECAST
    return _MOST_BESIDE_A_COURSE if release.time.over_time else _MOST_COVARIATES


def _covariate(covariate: profiles.CovariateProfile) -> dict[str, Any]:
    values = np.append(covariate.values, covariate.whole)
    if values.dtype.kind == "f":  # To a hundredth of their spread.
        spread = np.nanstd(values) or 1.0
        values = np.array(_numbers(values.round(2 - int(np.ceil(np.log10(spread)))) + 0.0, 9), dtype=object)
    *own, whole = values.tolist()
    return {"label": covariate.label, "values": own, "whole": whole, "shares": _numbers(covariate.shares, 2)}


def _course(release: Release) -> dict[str, Any]:
    found, unit = profiles.course(release), release.time.unit
    return {
        "title": f"Cases per {RATE_PER:,} each {unit}"
        if release.has_rates
        else f"Times the expected cases, each {unit}",
        "labels": list(release.time.labels),
        **{name: _numbers(values, 3) for name, values in vars(found).items()},
    }


def _outlook(release: Release) -> dict[str, Any]:
    """Each place's latest counts, the ranges of its coming ones, and a sentence on both."""
    found, table = place_forecasts(release), places_of(release).table
    low, high = recent_counts(release, past_periods(release))
    alerts = dict(enumerate(area_sentences(release)))
    ranges = np.stack([found.lower, found.at(0.25), found.median, found.at(0.75), found.upper], axis=1)
    return {
        "title": f"Cases each {release.time.unit}, and the forecast",
        "level": f"{release.settings.model.level:.0%}",
        "labels": [*release.time.labels[-low.shape[1] :], *found.periods],
        "counts": _numbers(np.where(low == high, low, np.nan)[:WHOLE], 9),
        "ranges": _numbers(ranges[:WHOLE], 9),
        "sentences": [f"{alerts.get(it, '')} {place_sentence(release, it)}".strip() for it in table.index],
        "record": record_sentences(release)[0],
    }


def _trends(release: Release) -> list[str]:
    """A sentence on each area's trend. The areas are the first rows of the table of places."""
    places, trend_unit = places_of(release), release.trend_unit()
    areas = release.areas_per(trend_unit).iloc[places.members.indices[: len(places.at(AREA))]]
    said = "Over the whole time its rate {} ({} a {}); lately it {}."
    return [
        ""
        if np.isnan(trend)
        else said.format(_COURSES[long], style.change(trend), trend_unit.name, _COURSES[recent])
        for trend, long, recent in areas[["trend", "direction", "recent_direction"]].itertuples(index=False)
    ]


def _numbers(values: ArrayLike, digits: int = 4) -> list[Any]:
    """Values for JSON: rounded to `digits` significant digits, and None where there is no number."""
    numbers = np.asarray(values, float)
    known = np.isfinite(numbers)
    sizes = np.abs(np.where(known & (numbers != 0), numbers, 1))
    decimals = np.clip(digits - 1 - np.floor(np.log10(sizes)), 0, 20)
    return list(np.where(known, np.round(numbers * 10**decimals) / 10**decimals, np.array(None)).tolist())
