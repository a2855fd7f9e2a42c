"""Every choice that changes the numbers of a fit."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Method = Literal["apl-refit", "apl", "pql", "full", "pvalue", "backward", "lasso"]
Correlation = Literal["exponential", "matern32", "matern52", "gaussian", "powered-exponential", "none"]
Family = Literal["poisson", "negative-binomial"]
Criterion = Literal["auto", "aic", "bic", "ebic"]
Engine = Literal["auto", "dense", "sparse"]

Lambda1 = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Lambda2 = Annotated[float, Field(ge=0, le=1)]
Tuning = tuple[Lambda1, Lambda2, Lambda1, Lambda2]

ELASTIC_NET_METHODS = ("apl-refit", "apl", "pql")
COMPARISON_METHODS = ("pvalue", "backward", "lasso")


class Options(BaseModel):
    """The model, the selection method and the bootstrap.

    Attributes
    ----------
    correlation
        Of the area effects; "none" makes them independent. The comparison methods always use "none".
    power
        Exponent of the powered-exponential correlation.
    nugget
        Add an independent effect per area to the spatial one.
    keep
        Covariates that are never penalised or dropped.
    log
        Covariates that enter as their natural logarithm.
    criterion
        Judges candidate models; "auto" is "ebic" for apl-refit and "bic" otherwise.
    tuning
        Fixed (lambda1, lambda2) of the elastic-net stage, then of the adaptive stage.
    lambda1, lambda2
        Grids to search; by default lambda1's is derived from the data.
    engine
        Exact dense algebra, or the sparse (Vecchia) approximation; "auto" goes by the number of areas.
    bootstrap_kind
        "default" simulates from the model with every covariate; "published" is the paper's.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    method: Method = "apl-refit"
    correlation: Correlation = "exponential"
    power: float = Field(default=1.5, gt=0, le=2)
    nugget: bool = False
    family: Family = "poisson"
    intercept: bool = True
    keep: tuple[str, ...] = ()
    log: tuple[str, ...] = ()
    criterion: Criterion = "auto"
    tuning: Tuning | None = None
    lambda1: tuple[Lambda1, ...] | None = Field(default=None, min_length=1, max_length=200)
    lambda2: tuple[Lambda2, ...] | None = Field(default=None, min_length=1, max_length=50)
    weight_exponent: float = Field(default=1.0, gt=0, le=4)
    engine: Engine = "auto"
    bootstrap: int = Field(default=0, ge=0, le=100_000)
    bootstrap_kind: Literal["default", "published"] = "default"
    level: float = Field(default=0.95, ge=0.5, lt=1)
    seed: int = Field(default=1, ge=0, lt=2**63)

    @property
    def spatial(self) -> bool:
        """Whether the area effects are correlated over distance."""
        return self.correlation != "none" and self.method not in COMPARISON_METHODS

    @model_validator(mode="after")
    def _refuse_unsupported(self) -> Self:
        if self.nugget and not self.spatial:
            raise ValueError(
                "A nugget cannot be told apart from area effects that are already independent. "
                "Turn the nugget off, or choose a spatial correlation and a method that uses one."
            )
        if self.family == "negative-binomial" and (self.nugget or not self.spatial):
            raise ValueError(
                "The negative binomial family and an independent effect per area (a nugget, no spatial "
                "correlation, or a comparison method) describe the same extra variation. Choose one of them."
            )
        if self.family == "negative-binomial" and self.method == "pql":
            raise ValueError("pql is defined for Poisson counts only. Use apl-refit, apl or full.")
        if (self.tuning or self.lambda2) and self.method not in ELASTIC_NET_METHODS:
            raise ValueError(f"Method {self.method} has no elastic net to tune. Remove tuning and lambda2.")
        if self.lambda1 and self.method not in (*ELASTIC_NET_METHODS, "lasso"):
            raise ValueError(f"Method {self.method} has no penalty. Remove lambda1.")
        if self.tuning and (self.lambda1 or self.lambda2):
            raise ValueError("Give either fixed tuning values or grids to search, not both.")
        return self


METHOD_DESCRIPTIONS: dict[str, tuple[str, str]] = {
    "apl-refit": (
        "Select, then refit (recommended)",
        "Finds the few covariates that the data clearly support, then estimates their effects without "
        "shrinking them. It is fast, and makes the fewest mistakes in simulations.",
    ),
    "apl": (
        "Penalised likelihood (APL)",
        "Selects and shrinks in one step, as in Xie et al. Effects are pulled toward none, and more "
        "covariates tend to stay in.",
    ),
    "pql": (
        "Penalised quasi-likelihood (PQL)",
        "The method behind the published Virginia Lyme results. Use it to reproduce them: it is slow, and it "
        "can miss long-range spatial patterns.",
    ),
    "full": ("Keep every covariate", "No selection. Use it when the covariates were chosen in advance."),
    "pvalue": (
        "P-values (for comparison)",
        "Keeps what is significant at 5% with all covariates in. Ignores spatial correlation.",
    ),
    "backward": (
        "Backward elimination (for comparison)",
        "Drops the least significant covariate until all are significant at 5%. Ignores spatial correlation.",
    ),
    "lasso": ("Lasso (for comparison)", "A plain lasso penalty. Ignores spatial correlation."),
}
