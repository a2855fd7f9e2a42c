"""Studies that are ready to run: three synthetic demos, and real data from Tokyo."""

from dataclasses import dataclass
from pathlib import Path

from .model.options import Options
from .settings import Settings, Words
from .study import DataSettings, SplitSettings, TableSettings
from .study.errors import counted

_PACKAGE = Path(__file__).parent
# An installed wheel has the demo inside the package; a checkout has it beside the package.
DEMO_FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
REPLICATES = 200
DEMO_WORDS = {
    "forest_pct": Words(label="Forest", unit="%"),
    "developed_pct": Words(label="Developed land", unit="%"),
    "pasture_pct": Words(label="Pasture and grass", unit="%"),
    "forest_edge_m_per_ha": Words(label="Forest edge", unit="m/ha"),
    "forest_patches_per_km2": Words(label="Forest patches", unit="patches/km²"),
    "deer_per_km2": Words(label="Deer", unit="deer/km²", step=5),
    "elevation_m": Words(label="Mean elevation", unit="m"),
    "rainfall_mm": Words(label="Yearly rainfall", unit="mm"),
    "median_age": Words(label="Median age", unit="years", step=5),
    "median_income_usd": Words(label="Median household income", unit="dollars"),
    "college_pct": Words(label="Adults with a degree", unit="%"),
}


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
        covariates=tuple(DEMO_WORDS),
        split=SplitSettings(
            file="synthetic_ecoregions.geojson",
            column="ecoregion",
            groups={
                "Uplands": ("Western Ridges", "High Plateau"),
                "Lowlands": ("Foothills", "Coastal Plain"),
            },
        ),
    )
    names = ("tracts.zip", "cases.csv", "covariates.csv", "ecoregions.geojson", "land_cover.tif")
    return Example(
        "Synthetic data: a tick-borne disease in 520 tracts of an invented state, with 11 covariates. The true "
        "effects are forest edge and deer in the Uplands, and developed land, deer and income in the Lowlands.",
        {f"synthetic_{name}": DEMO_FOLDER / f"synthetic_{name}" for name in names},
        Settings(
            title="Synthetic demo: tick-borne disease",
            data=data,
            words=DEMO_WORDS,
            model=Options(bootstrap=REPLICATES),
        ),
    )


def _years() -> Example:
    tables = ("synthetic_yearly_cases.csv", "synthetic_districts.csv", "synthetic_covariates.csv")
    data = DataSettings(
        areas="synthetic_tracts.zip",
        tables=tuple(TableSettings(file=name) for name in tables),
        cases=("cases",),
        population="population",
        covariates=("forest_edge_m_per_ha", "deer_per_km2", "rainfall_mm", "median_age", "median_income_usd"),
        group="district",
        period="year",
        over_time=True,
    )
    return Example(
        "Synthetic data: eight years of cases in the same invented state, reported by eight health districts. "
        "The disease is emerging in the south-west and steady elsewhere. The true effects are forest edge and deer.",
        {name: DEMO_FOLDER / name for name in data.file_names},
        Settings(
            title="Synthetic demo: an emerging disease",
            data=data,
            words={name: DEMO_WORDS[name] for name in data.covariates},
            model=Options(correlation="neighbours"),
        ),
    )


def _weeks() -> Example:
    data = DataSettings(
        areas="synthetic_counties.geojson",
        tables=(TableSettings(file="synthetic_weekly_cases.csv"),),
        cases=("cases",),
        population="population",
        period="week_start",
        lags={"rainfall_mm": (1, 2, 3)},
    )
    words = {
        name: Words(label=f"Rain {counted(lag, 'week')} before", unit="mm", step=10)
        for name, (_, lag) in data.lagged.items()
    }
    return Example(
        "Synthetic data: four years of a winter stomach bug in that state's 22 counties, week by week. Rain "
        "brings cases two weeks later, which then spread. In the latest week there is an outbreak in Hazel County.",
        {name: DEMO_FOLDER / name for name in data.file_names},
        Settings(
            title="Synthetic demo: weekly alerts and forecast",
            question="unusual",
            forecast=4,
            data=data,
            words=words,
            model=Options(correlation="neighbours"),
        ),
    )


def _tokyo() -> Example:
    data = DataSettings(
        areas="tokyomet262.shp",
        areas_id=("GEOCODE",),
        tables=(TableSettings(file="Tokyomortality.csv", key=("IDnum0",), areas_key=("AreaID",)),),
        cases=("db2564",),
        expected="eb2564",
        covariates=("OCC_TEC", "OWNH", "POP65", "UNEMP"),
    )
    labels = ("Professional workers", "Owned homes", "People aged 65 and over", "Unemployment")
    words = {name: Words(label=label) for name, label in zip(data.covariates, labels, strict=True)}
    names = ("Tokyomortality.csv", *(f"tokyomet262.{part}" for part in ("shp", "shx", "dbf", "prj")))
    return Example(
        "Real data: deaths at ages 25 to 64 in 262 municipalities around Tokyo in 1990, against professional "
        "workers (OCC_TEC), home ownership (OWNH), people aged 65 and over (POP65) and unemployment (UNEMP). "
        "From Nakaya, Fotheringham, Brunsdon and Charlton (2005), Statistics in Medicine 24, through libpysal.",
        {name: DEMO_FOLDER / "tokyo" / name for name in names},
        Settings(title="Tokyo mortality, 1990", data=data, words=words, model=Options(bootstrap=REPLICATES)),
    )


EXAMPLES = {"demo": _demo(), "years": _years(), "weeks": _weeks(), "tokyo": _tokyo()}
