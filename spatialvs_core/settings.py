"""Everything that decides an analysis: one validated model that is also the file analysis.toml."""

import tomllib
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, ValidationError, model_validator

from .branding import LOGO_ADDRESS
from .model.options import ELASTIC_NET_METHODS, Options, Tuning
from .study import DataSettings, InputError, SplitSettings, virginia
from .study.data_settings import Frozen
from .study.reading import Reading

if TYPE_CHECKING:
    from .study import Study

VERSION = 3
Question = Literal["factors", "exposure", "places", "clusters", "trend", "unusual", "next"]
QUESTIONS: dict[Question, str] = {
    "factors": "Which factors go with the disease?",
    "exposure": "What does one exposure do?",
    "places": "Which places come first?",
    "clusters": "Is there a cluster?",
    "trend": "Where is it rising?",
    "unusual": "Is this period unusual?",
    "next": "What comes next?",
}
FORECAST_QUESTIONS: tuple[Question, ...] = ("unusual", "next")
MOST_HORIZONS = 52


PlaceName = Annotated[str, Field(min_length=1, max_length=120)]


class Words(Frozen):
    """How a covariate is spoken of: "Forest cover: 1.21 per 10 percentage points" has all three."""

    label: str | None = Field(default=None, min_length=1, max_length=120)
    unit: str | None = Field(default=None, min_length=1, max_length=60)
    step: float | None = Field(default=None, gt=0, allow_inf_nan=False)


class Brief(Frozen):
    """What heads the brief and the atlas. `logo` is from `branding.logo_address`."""

    title: str | None = Field(default=None, min_length=1, max_length=120)
    department: str | None = Field(default=None, min_length=1, max_length=120)
    logo: str | None = Field(default=None, pattern=f"^{LOGO_ADDRESS.pattern}$", max_length=700_000)


class Settings(Frozen):
    """The data, the model and what to report.

    Attributes
    ----------
    question
        What the answer leads with. If None, `leading_question` goes by the other settings.
    places
        Name -> the ids of the areas, or the codes of the larger units, that are summed as one place.
    region_tuning
        Region name -> fixed tuning values, which take the place of `model.tuning` and of the grids there.
    suppress_below
        Withhold counts from 1 up to, but not including, this number.
    exact_effects
        Estimate the rate ratios from the withheld counts too, which weakens the protection.
    exceedance_threshold
        The relative risk whose probability of being exceeded is mapped.
    held_out
        Also measure predictive performance on held-out spatial blocks.
    clusters, cluster_share, cluster_replicates
        Scan for clusters that hold at most this share of the population, against this many simulated maps.
    forecast, backtest
        How many periods to forecast, and on how many of the last to try the same way of forecasting. Either, or
        one of the `FORECAST_QUESTIONS`, asks for forecasts and alerts, and what is left unset suits the periods.
    words
        Covariate -> its label, unit and step. They change no number of the fit.
    reading
        How a run's files were read, so that running it again reads them in the same way.
    """

    version: int = Field(default=VERSION, ge=1, le=VERSION)
    title: str = Field(default="Untitled study", max_length=200)
    question: Question | None = None
    suppress_below: int | None = Field(default=None, ge=2)
    exact_effects: bool = False
    exceedance_threshold: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    held_out: bool = False
    clusters: bool = False
    cluster_share: float = Field(default=0.25, gt=0, le=0.5)
    cluster_replicates: int = Field(default=999, ge=99, le=99_999)
    forecast: int | None = Field(default=None, ge=1, le=MOST_HORIZONS)
    backtest: int | None = Field(default=None, ge=0)
    data: DataSettings = DataSettings()
    model: Options = Options()
    region_tuning: dict[str, Tuning] = Field(default_factory=dict)
    words: dict[str, Words] = Field(default_factory=dict)
    places: dict[PlaceName, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(default_factory=dict)
    brief: Brief = Brief()
    reading: Reading | None = None

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, content: Any) -> Any:
        if not isinstance(content, dict) or content.get("version") not in range(1, VERSION):
            return content
        if isinstance(model := content.get("model", {}), dict):
            model = {"seasons": False} | model
            content = content | {"model": as_in_version_1(model) if content["version"] == 1 else model}
        return content | {"version": VERSION}

    @model_validator(mode="after")
    def _tuning_needs_a_penalty(self) -> Self:
        if self.region_tuning and self.model.method not in ELASTIC_NET_METHODS:
            raise ValueError(f"Method {self.model.method} has no elastic net to tune. Remove region_tuning.")
        return self

    @property
    def looks_ahead(self) -> bool:
        """Whether forecasts and alerts are wanted."""
        return bool(self.forecast or self.backtest or self.question in FORECAST_QUESTIONS)

    @property
    def leading_question(self) -> Question:
        """The chosen question if these settings can answer it, and otherwise the first that they can."""
        answered: dict[Question, object] = {
            "exposure": self.model.exposure,
            "next": self.looks_ahead,
            "unusual": self.looks_ahead,
            "trend": self.data.over_time,
            "factors": self.data.candidates,
            "clusters": self.clusters,
            "places": True,
        }
        if self.question and answered[self.question]:
            return self.question
        return next(question for question, able in answered.items() if able)

    def options_for(self, region: str) -> Options:
        """The model's options in one region."""
        if region not in self.region_tuning:
            return self.model
        fixed = {"tuning": self.region_tuning[region], "lambda1": None, "lambda2": None}
        return self.model.model_copy(update=fixed)

    def to_toml(self) -> str:
        """The text of analysis.toml. The model is written in full, so a later default cannot change it."""
        content = self.model_dump(mode="json", exclude_none=True)
        for name in ("words", "places", "brief"):
            if not content[name]:
                del content[name]
        content["data"] = self.data.model_dump(mode="json", exclude_defaults=True)
        if self.reading:
            content["reading"] = self.reading.model_dump(mode="json", exclude_defaults=True)
        return tomli_w.dumps(content)

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """Read analysis.toml, or raise an InputError that names the setting at fault."""
        try:
            content = tomllib.loads(text.removeprefix("\ufeff"))
        except tomllib.TOMLDecodeError as error:
            hint = " In a file's path, write / in place of each \\." if "\\" in text else ""
            raise InputError(f"The settings are not valid TOML: {error}. Correct that line.{hint}") from error
        version = content.get("version", VERSION)
        if isinstance(version, int) and version > VERSION:
            raise InputError(
                "These settings were saved by a newer version of SpatialVS. Upgrade to use them."
            )
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            raise input_error(error) from error


def as_in_version_1(options: dict[str, Any]) -> dict[str, Any]:
    """Spell out what version 1's defaults meant: no nugget, and no floor on the charge for a covariate."""
    spelt = {"nugget": False} | options
    if spelt.get("method", "apl-refit") == "apl-refit" and spelt.get("criterion", "auto") == "auto":
        spelt["criterion"] = "ebic"
    return spelt


def input_error(error: ValidationError) -> InputError:
    """Say in plain words which settings are wrong."""
    problems: dict[str, list[str]] = {}
    for problem in error.errors():
        # Members of a union appear in the location under their type, such as "literal['a','b']".
        place = ".".join(part for part in problem["loc"] if isinstance(part, str) and part.isidentifier())
        if problem["type"] == "value_error":
            place, message = "", problem["msg"].removeprefix("Value error, ").rstrip(".")
        elif problem["type"] in ("int_parsing", "int_from_float"):
            message = "it should be a whole number"
        elif problem["type"] == "extra_forbidden":
            message = "there is no such setting; check its spelling and its section"
        else:
            message = (
                problem["msg"].replace("Input should", "it should").replace("Field required", "it is missing")
            )
        problems.setdefault(place, []).append(message)
    sentences = (
        f"Setting {place}: {', or '.join(messages)}." if place else f"{'. '.join(messages)}."
        for place, messages in problems.items()
    )
    return InputError(" ".join(sentences))


def published_analysis(settings: Settings) -> Settings:
    """The analysis behind Table 9 of the paper, on the files of `settings`.

    The number of replicates, the seed and what to report stay as they are.
    """
    data = settings.data.but(
        cases="cases",
        population="population",
        population_per=virginia.POPULATION_PER,
        expected=None,
        covariates=tuple(virginia.COVARIATES),
        categorical=(),
        coordinates=("lon", "lat"),
        coordinates_crs=None,
        split=SplitSettings(column="Eco_id"),
    )
    model = Options(
        method="pql",
        nugget=False,
        bootstrap_kind="published",
        bootstrap=settings.model.bootstrap,
        seed=settings.model.seed,
    )
    return settings.but(data=data, model=model, region_tuning=virginia.TUNING)


def check_published(study: "Study") -> None:
    """Refuse a study, loaded with `published_analysis`, that is not the paper's."""
    found = study.analysed["region"].value_counts().to_dict()
    if found != virginia.TRACTS:
        raise InputError(
            f"The published analysis needs the paper's {sum(virginia.TRACTS.values()):,} Virginia tracts, and "
            f"these files give {len(study.analysed):,}. Use both .RData files and the 2010 Census tracts."
        )
