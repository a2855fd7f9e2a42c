"""Every choice that changes the numbers of a fit, each declared once."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from .declarations import Declaration, declarations

Correlation = Literal[
    "exponential", "matern32", "matern52", "gaussian", "powered-exponential", "neighbours", "none"
]
Lambda1 = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Lambda2 = Annotated[float, Field(ge=0, le=1)]
# The strength of the penalty and its lasso share: of the elastic-net stage, then of the adaptive stage.
Tuning = tuple[Lambda1, Lambda2, Lambda1, Lambda2]

ELASTIC_NET_METHODS = ("apl-refit", "apl", "pql")
COMPARISON_METHODS = ("pvalue", "backward", "lasso")

# Name: its function in `methods`, its title, and what it does.
METHODS = {
    "apl-refit": (
        "refit.select",
        "Select, then refit (recommended)",
        "Finds the few covariates that best predict the counts, then estimates their rate ratios without "
        "shrinking them. It is fast, and made the fewest mistakes overall in simulations.",
    ),
    "apl": (
        "apl.select",
        "Penalised likelihood (APL)",
        "Selects and shrinks in one step, as in Xie et al. Effects are pulled toward none, and more "
        "covariates tend to stay in.",
    ),
    "pql": (
        "pql.select",
        "Penalised quasi-likelihood (PQL)",
        "The method behind the published Virginia Lyme results. Use it to reproduce them: it is slow, and it "
        "can miss long-range spatial patterns.",
    ),
    "full": (
        "unpenalised.keep_all",
        "Keep every covariate",
        "No selection. Use it when the covariates were chosen in advance.",
    ),
    "pvalue": (
        "unpenalised.by_p_value",
        "P-values (for comparison)",
        "Keeps what is significant at 5% with all covariates in. Ignores spatial correlation.",
    ),
    "backward": (
        "unpenalised.backward",
        "Backward elimination (for comparison)",
        "Drops the least significant covariate until all are significant at 5%. Ignores spatial correlation.",
    ),
    "lasso": (
        "apl.select_lasso",
        "Lasso (for comparison)",
        "A plain lasso penalty. Ignores spatial correlation.",
    ),
}
METHOD_DESCRIPTIONS = {name: (title, words) for name, (_, title, words) in METHODS.items()}
if TYPE_CHECKING:  # A type checker cannot read a Literal that is built at run time.
    Method = str
else:
    Method = Literal[*METHODS]


class Options(BaseModel):
    """The model, the selection method and the bootstrap."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    method: Annotated[
        Method,
        Declaration(
            "choice",
            "Method",
            "Method",
            "How covariates are selected.",
            choices={name: title for name, (title, _) in METHOD_DESCRIPTIONS.items()},
        ),
    ] = "apl-refit"
    correlation: Annotated[
        Correlation,
        Declaration(
            "choice",
            "Model",
            "Spatial correlation",
            "How the likeness of two areas fades with distance, or from neighbour to neighbour. "
            "An analysis over time goes by neighbours.",
            choices={
                "exponential": "Exponential (as in the paper)",
                "matern32": "Matérn 3/2 (smoother)",
                "matern52": "Matérn 5/2 (smoother still)",
                "gaussian": "Gaussian (smoothest)",
                "powered-exponential": "Powered exponential",
                "neighbours": "Neighbours: areas that touch are alike",
                "none": "None: areas are independent",
            },
        ),
    ] = "exponential"
    power: Annotated[
        float,
        Field(gt=0, le=2),
        Declaration(
            "number",
            "Model",
            "Power",
            "Of the powered exponential: 1 is exponential and 2 is Gaussian.",
            "P",
            applies="correlation=powered-exponential",
            step=0.1,
        ),
    ] = 1.5
    nugget: Annotated[
        bool | Literal["auto"],
        Declaration(
            "switch",
            "Model",
            "Nugget",
            "An independent effect for each area, beside the spatial one. Without it, noise can pass for a "
            "covariate's effect. The recommended method estimates it unless you turn it off.",
            choices={"auto": "The method's own", True: "Estimate it", False: "Leave it out"},
        ),
    ] = "auto"
    family: Annotated[
        Literal["poisson", "negative-binomial"],
        Declaration(
            "choice",
            "Model",
            "Distribution of the counts",
            "The negative binomial allows extra variation in place of a nugget.",
            choices={"poisson": "Poisson", "negative-binomial": "Negative binomial"},
        ),
    ] = "poisson"
    intercept: Annotated[
        bool,
        Declaration(
            "switch",
            "Model",
            "Fit an intercept",
            "Turn it off only if the expected counts already set the overall level.",
        ),
    ] = True
    period_effects: Annotated[
        bool,
        Declaration(
            "switch",
            "Model",
            "An effect for each period",
            "Takes up what changes everywhere at once, so that a covariate is not credited with it.",
            applies="over time",
        ),
    ] = True
    seasons: Annotated[
        bool | Literal["auto"],
        Declaration(
            "switch",
            "Model",
            "Seasons",
            "A curve that repeats every year, so that a winter peak is neither a trend nor a covariate's effect. "
            "By default it is fitted to two years or more of weeks, months or quarters.",
            choices={"auto": "Where the periods show them", True: "Fit them", False: "Leave them out"},
            applies="over time",
        ),
    ] = "auto"
    lasting_field: Annotated[
        bool,
        Declaration(
            "switch",
            "Model",
            "A lasting spatial pattern",
            "A pattern that is the same in every period, beside the one that evolves.",
            applies="over time",
        ),
    ] = True
    recent: Annotated[
        int | None,
        Field(ge=3, le=1_000),
        Declaration(
            "whole",
            "Model",
            "Periods in the recent trend",
            "The recent trend, given beside the long one, is over this many of the last periods. "
            "By default it is over half of them, but from 5 to 10. With seasons it is over whole years: "
            "the nearest number, but at least 3, or by default from 5 to 10.",
            "N",
            applies="over time",
        ),
    ] = None
    exposure: Annotated[
        tuple[str, ...],
        Declaration(
            "covariates",
            "Method",
            "Exposure of interest",
            "To estimate what one covariate does. It is always estimated, and adjusted for those of the others "
            "that go with it or with the disease. Do not offer covariates that the exposure itself causes.",
            "A,B",
        ),
    ] = ()
    keep: Annotated[
        tuple[str, ...],
        Declaration(
            "covariates",
            "Covariates",
            "Always keep",
            "Known confounders, which stay in the model whatever the selection.",
            "A,B",
        ),
    ] = ()
    log: Annotated[
        tuple[str, ...],
        Declaration(
            "covariates",
            "Covariates",
            "Take the logarithm of",
            "For skewed covariates, such as income. All values must be above 0.",
            "A,B",
        ),
    ] = ()
    curves: Annotated[
        tuple[str, ...],
        Declaration(
            "covariates",
            "Covariates",
            "Allow a curve for",
            "Covariates whose effect may level off, or rise and fall. Each is selected or dropped as a whole.",
            "A,B",
        ),
    ] = ()
    criterion: Annotated[
        Literal["auto", "aic", "bic", "ebic"],
        Declaration(
            "choice",
            "Selection",
            "Criterion",
            "How a candidate set of covariates is charged for its size.",
            choices={
                "auto": "The method's own",
                "aic": "AIC (keeps more)",
                "bic": "BIC",
                "ebic": "Extended BIC, with no allowance for few areas",
            },
        ),
    ] = "auto"
    tuning: Annotated[
        Tuning | None,
        Declaration(
            "numbers",
            "Selection",
            "Fixed tuning values",
            "Four numbers: lambda1 and lambda2 of the elastic-net stage, then of the adaptive stage. "
            "Without them the grids are searched.",
            "W,X,Y,Z",
        ),
    ] = None
    lambda1: Annotated[
        tuple[Lambda1, ...] | None,
        Field(min_length=1, max_length=200),
        Declaration(
            "numbers",
            "Selection",
            "Grid of lambda1",
            "Strengths of the penalty to search. Without any they are derived from the data.",
            "X,Y,Z",
        ),
    ] = None
    lambda2: Annotated[
        tuple[Lambda2, ...] | None,
        Field(min_length=1, max_length=50),
        Declaration(
            "numbers",
            "Selection",
            "Grid of lambda2",
            "Lasso shares to search, from 0 (ridge) to 1 (lasso).",
            "X,Y,Z",
        ),
    ] = None
    weight_exponent: Annotated[
        float,
        Field(gt=0, le=4),
        Declaration(
            "number",
            "Selection",
            "Exponent of the adaptive weights",
            "Higher values penalise weak covariates more.",
            "R",
            step=0.5,
        ),
    ] = 1.0
    engine: Annotated[
        Literal["auto", "dense", "sparse"],
        Declaration(
            "choice",
            "Model",
            "Computation",
            "The sparse way approximates a correlation over distance by each area's nearest neighbours.",
            choices={
                "auto": "By the number of areas",
                "dense": "Dense: exact, slow when large",
                "sparse": "Sparse: fast",
            },
        ),
    ] = "auto"
    bootstrap: Annotated[
        int,
        Field(ge=0, le=100_000),
        Declaration(
            "whole",
            "Method",
            "Bootstrap replicates",
            "The selection is repeated on this many simulated data sets, to say how sure each choice is and to "
            "refine the intervals. Use 1,000 to publish, or 0 for the estimates and their intervals at once.",
            "N",
            step=100,
        ),
    ] = 0
    bootstrap_kind: Annotated[
        Literal["default", "percentile", "published"],
        Declaration(
            "choice",
            "Bootstrap",
            "Kind of interval",
            "The two older kinds need replicates, and reach a rate ratio of 1 whenever a covariate is sometimes "
            "dropped.",
            choices={
                "default": "Adjusted for selection (recommended)",
                "percentile": "Percentiles of the replicates, as in SpatialVS 0.1",
                "published": "As in the paper",
            },
        ),
    ] = "default"
    level: Annotated[
        float,
        Field(ge=0.5, lt=1),
        Declaration("number", "Bootstrap", "Confidence level", "Of every interval.", "L", step=0.01),
    ] = 0.95
    seed: Annotated[
        int,
        Field(ge=0, lt=2**63),
        Declaration("whole", "Bootstrap", "Seed", "A whole number. One seed gives one result.", "S"),
    ] = 1

    @property
    def always_kept(self) -> tuple[str, ...]:
        """The covariates that the user has put in the model."""
        return (*self.exposure, *self.keep)

    @property
    def spatial(self) -> bool:
        """Whether the area effects are correlated, over distance or between neighbours."""
        return self.correlation != "none" and self.method not in COMPARISON_METHODS

    @property
    def by_distance(self) -> bool:
        """Whether the area effects are correlated over distance, rather than between neighbours or not at all."""
        return self.spatial and self.correlation != "neighbours"

    @property
    def has_nugget(self) -> bool:
        """Whether the model has a nugget: an independent effect for each area, beside the spatial one.

        With "auto", the default method has one wherever nothing else describes the same variation.
        """
        if self.nugget == "auto":
            return self.method == "apl-refit" and self.spatial and self.family == "poisson"
        return self.nugget

    @model_validator(mode="after")
    def _refuse_unsupported(self) -> Self:
        """Refuse options that are valid one by one but cannot go together."""
        if self.has_nugget and not self.spatial:
            raise ValueError(
                "A nugget cannot be told apart from area effects that are already independent. "
                "Turn the nugget off, or choose a spatial correlation and a method that uses one."
            )
        if self.family == "negative-binomial" and (self.has_nugget or not self.spatial):
            raise ValueError(
                "The negative binomial family and an independent effect per area (a nugget, no spatial "
                "correlation, or a comparison method) describe the same extra variation. Choose one of them."
            )
        if set(self.curves) - set(self.always_kept) and self.method not in ("apl-refit", "full"):
            raise ValueError(
                f"Method {self.method} cannot select a curve as a whole. Use apl-refit, or always keep "
                "each covariate that has a curve."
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


DECLARATIONS = declarations(Options)
