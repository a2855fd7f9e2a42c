"""A forecast of how long a fit will take, good to a factor of about three on an ordinary computer."""

from joblib import effective_n_jobs

from .effects import engine_name
from .options import Options

# Likelihood evaluations in one selection, with its bookkeeping counted as evaluations too.
_EVALUATIONS = {"apl-refit": 9, "apl": 45, "pql": 500, "full": 5, "pvalue": 9, "backward": 25, "lasso": 25}
_FIXED_TUNING_EVALUATIONS = {"apl-refit": 8, "apl": 12, "pql": 40}
_FIRST_FIT_EVALUATIONS = 20
_WORKER_START_SECONDS = 2.0


def estimate_seconds(areas: int, covariates: int, options: Options, jobs: int = 1) -> float:
    """Wall-clock seconds for one region's selection and bootstrap."""
    thousands = areas / 1000
    evaluation = (2.5e-3 if options.spatial else 1e-3) + 1e-7 * areas * covariates * (0.3 + covariates / 1000)
    engine = engine_name(areas, options)
    if engine == "dense":
        evaluation += 0.06 * thousands**2 + 0.05 * thousands**3
    elif engine != "independent":
        evaluation += 0.008 * thousands**1.3 * (1 if options.correlation == "exponential" else 1.5)
    counts = _FIXED_TUNING_EVALUATIONS if options.tuning else _EVALUATIONS
    selection = (
        evaluation
        * counts[options.method]
        * (1.5 if options.has_nugget or options.family != "poisson" else 1)
    )
    workers = effective_n_jobs(jobs or 1)
    start = _WORKER_START_SECONDS if options.bootstrap and workers > 1 else 0.0
    exact_steps = 0.6 * thousands**2 if engine == "sparse+dense" else 0.0
    first = evaluation * _FIRST_FIT_EVALUATIONS + exact_steps
    return first + selection * (1 + options.bootstrap / workers) + start
