"""The real series that forecasts are tried on."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spatialvs_core.settings import Settings
from spatialvs_core.study import Study, load_study, settings_from_flags


@dataclass(frozen=True)
class RealSeries:
    """Its last `tested` periods are scored. The peer tries the `hhh4` models, and refits them `every` so many."""

    title: str
    areas: str
    table: str
    flags: dict[str, Any]
    tested: int
    hhh4: tuple[str, ...] = ()
    every: int = 1
    shared: dict[str, Any] = field(default_factory=lambda: {"population": "population", "over_time": True})

    def load(self, folder: Path) -> tuple[Study, Settings]:
        data, files = settings_from_flags(
            areas=folder / self.areas, tables=[folder / self.table], **self.shared, **self.flags
        )
        return load_study(data, files), Settings(data=data, forecast=1, backtest=self.tested)


SERIES = {
    "berlin": RealSeries(
        "Berlin's rotavirus",
        "weeks/berlin_rotavirus.gpkg",
        "weeks/berlin_rotavirus.csv",
        {"cases": "cases", "period": "year,week"},
        52,
        ("seasons", "random", "dispersions"),
    ),
    "influenza": RealSeries(
        "South German influenza",
        "weeks/south_german_influenza.gpkg",
        "weeks/south_german_influenza.csv",
        {"cases": "cases", "period": "year,week"},
        104,
        ("seasons", "harmonics"),
        every=52,
    ),
    "dengue": RealSeries(
        "Brazil's dengue",
        "weeks/brazil_dengue.gpkg",
        "weeks/brazil_dengue.csv",
        {"cases": "dengue_cases", "period": "year,month", "lags": ["tmin=1-6", "pdsi=1-6"]},
        48,
        ("seasons", "random", "weather"),
    ),
    "lyme": RealSeries(
        "Virginia's Lyme disease",
        "years/virginia_counties.gpkg",
        "years/virginia_county_lyme.csv",
        {"cases": "cases", "period": "year"},
        8,
    ),
}
