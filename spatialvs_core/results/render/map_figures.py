"""The maps of a release for the report and for files."""

from collections.abc import Iterator
from dataclasses import dataclass

from markupsafe import Markup

from ..content import map_catalogue
from ..content.choropleth import MapLayer
from ..content.forecasts.layers import forecast_map_name
from ..content.layers.covariates import effect_title
from ..privacy.release import Release
from .drawing import image
from .figures.map_layout import MapMaker, evenly_spaced
from .figures.svg import Document

# Beyond these the report would be too long to read; the figures download has more.
_MOST_EFFECT_MAPS = 10
_MOST_PERIODS = 24
_OVER_TIME = ("relative-risk-by-period", "trend", "recent-trend")


@dataclass(frozen=True)
class Picture:
    """A figure of the report, with its caption."""

    title: str
    about: str
    svg: Markup


@dataclass(frozen=True)
class ReportMaps:
    """The report's maps, by the part that they belong to. `defs` is what they share, and goes into the page once."""

    defs: Markup
    lead: Picture
    effects: list[Picture]
    periods: list[Picture]
    clusters: list[Picture]
    outlook: list[Picture]
    others: list[Picture]


def report_maps(release: Release) -> ReportMaps:
    """Draw the maps that the report has."""
    maker, document = MapMaker(release.shapes, compact=True), Document()

    def picture(title: str, about: str, layers: list[MapLayer]) -> Picture:
        if len(layers) > _MOST_PERIODS:
            about += f" Of the {len(layers)} periods, {_MOST_PERIODS} evenly spaced ones are drawn."
            layers = evenly_spaced(layers, _MOST_PERIODS)
        return Picture(title, about, document.figure(maker.scene(layers, title)))

    found = {
        name: picture(map_.title, map_.about, map_catalogue.layers(release, map_))
        for name, map_ in map_catalogue.maps(release).items()
        if map_.reported or name == forecast_map_name(release)
    }
    effects = [
        picture(effect_title(release, term), "", map_catalogue.effect_layers(release, term))
        for term in map_catalogue.selected_terms(release)[:_MOST_EFFECT_MAPS]
    ]
    lead = found.pop("relative-risk")
    periods = [found.pop(name) for name in _OVER_TIME if name in found]
    clusters = [found.pop(name) for name in list(found) if name.startswith("clusters")]
    outlook = [found.pop(name) for name in ("alerts", forecast_map_name(release)) if name in found]
    return ReportMaps(document.definitions(), lead, effects, periods, clusters, outlook, list(found.values()))


def map_files(release: Release, kind: str) -> Iterator[tuple[str, bytes]]:
    """The name and content of every map but the covariates' own, as "png" or "svg"."""
    maker = MapMaker(release.shapes)
    for name, map_ in map_catalogue.maps(release).items():
        if not name.startswith("covariate-"):
            yield (
                f"maps/{name}.{kind}",
                image(maker.scene(map_catalogue.layers(release, map_), map_.title), kind),
            )
    for number, term in enumerate(map_catalogue.selected_terms(release), start=1):
        scene = maker.scene(map_catalogue.effect_layers(release, term), effect_title(release, term))
        yield f"maps/effect-{number}.{kind}", image(scene, kind)
