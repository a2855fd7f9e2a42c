"""Studies that are ready to run: a synthetic demo, and real data from the libpysal package."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from .model.options import Options
from .settings import Settings
from .study import DataSettings, SplitSettings, TableSettings

_PACKAGE = Path(__file__).parent
# An installed wheel has the demo inside the package; a checkout has it beside the package.
DEMO_FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
REPLICATES = 200


@dataclass(frozen=True)
class Example:
    """`files` maps each name that the settings use, and each part of a shapefile, to its path."""

    description: str
    files: dict[str, Path]
    settings: Settings

    @property
    def title(self) -> str:
        return self.settings.title


def _demo() -> Example:
    data = DataSettings(
        areas="synthetic_tracts.zip",
        tables=(TableSettings(file="synthetic_cases.csv"), TableSettings(file="synthetic_covariates.csv")),
        cases=("cases",),
        population="population",
        covariates=(
            "forest_pct",
            "developed_pct",
            "pasture_pct",
            "forest_edge_m_per_ha",
            "forest_patches_per_km2",
            "deer_per_km2",
            "elevation_m",
            "rainfall_mm",
            "median_age",
            "median_income_usd",
            "college_pct",
        ),
        split=SplitSettings(
            file="synthetic_ecoregions.geojson",
            column="ecoregion",
            groups={
                "Uplands": ("Western Ridges", "High Plateau"),
                "Lowlands": ("Foothills", "Coastal Plain"),
            },
        ),
    )
    names = ("tracts.zip", "cases.csv", "covariates.csv", "ecoregions.geojson")
    return Example(
        "Synthetic data: a tick-borne disease in 520 tracts of an invented state, with 11 covariates. The true "
        "effects are forest edge and deer in the Uplands, and developed land, deer and income in the Lowlands.",
        {f"synthetic_{name}": DEMO_FOLDER / f"synthetic_{name}" for name in names},
        Settings(title="Synthetic demo: tick-borne disease", data=data, model=Options(bootstrap=REPLICATES)),
    )


def _tokyo() -> Example:
    # Found without importing libpysal, which is slow to load.
    package = find_spec("libpysal")
    assert package is not None and package.origin is not None
    folder = Path(package.origin).parent / "examples" / "tokyo"
    data = DataSettings(
        areas="tokyomet262.shp",
        areas_id=("GEOCODE",),
        tables=(TableSettings(file="Tokyomortality.csv", key=("IDnum0",), areas_key=("AreaID",)),),
        cases=("db2564",),
        expected="eb2564",
        covariates=("OCC_TEC", "OWNH", "POP65", "UNEMP"),
    )
    names = ("Tokyomortality.csv", *(f"tokyomet262.{part}" for part in ("shp", "shx", "dbf", "prj")))
    return Example(
        "Real data: deaths at ages 25 to 64 in 262 municipalities around Tokyo in 1990, against professional "
        "workers (OCC_TEC), home ownership (OWNH), people aged 65 and over (POP65) and unemployment (UNEMP). "
        "From Nakaya, Fotheringham, Brunsdon and Charlton (2005), Statistics in Medicine 24, through libpysal.",
        {name: folder / name for name in names},
        Settings(title="Tokyo mortality, 1990", data=data, model=Options(bootstrap=REPLICATES)),
    )


EXAMPLES = {"demo": _demo(), "tokyo": _tokyo()}
