"""A forecast of how long a fit will take, good to a factor of about two on an ordinary computer."""

from joblib import effective_n_jobs

from .options import Options
from .problem import engine_name

# Likelihood evaluations in one selection, with its bookkeeping counted as evaluations too.
_EVALUATIONS = {"apl-refit": 9, "apl": 70, "pql": 500, "full": 5, "pvalue": 9, "backward": 25, "lasso": 25}
_FIXED_TUNING_EVALUATIONS = {"apl-refit": 8, "apl": 12, "pql": 40}
_FIRST_FIT_EVALUATIONS = 50
_WORKER_START_SECONDS = 2.0


def estimate_seconds(areas: int, covariates: int, options: Options, jobs: int = 1) -> float:
    """Wall-clock seconds for one region's selection and bootstrap."""
    thousands = areas / 1000
    evaluation = 5e-4 + 1e-7 * areas * covariates * (0.3 + covariates / 1000)
    engine = engine_name(areas, options)
    if engine == "dense":
        evaluation += 0.06 * thousands**2 + 0.05 * thousands**3
    elif engine != "independent":
        evaluation += 0.005 * thousands**1.2 * (1 if options.correlation == "exponential" else 2)
    counts = _FIXED_TUNING_EVALUATIONS if options.tuning else _EVALUATIONS
    selection = (
        evaluation * counts[options.method] * (1.5 if options.nugget or options.family != "poisson" else 1)
    )
    workers = effective_n_jobs(jobs or 1)
    start = _WORKER_START_SECONDS if options.bootstrap and workers > 1 else 0.0
    return evaluation * _FIRST_FIT_EVALUATIONS + selection * (1 + options.bootstrap / workers) + start
