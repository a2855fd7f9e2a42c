"""Arrays in, arrays out: covariance, likelihood, selection methods, bootstrap and simulation."""

from .api import correlation_at, fit, warm_up
from .bootstrap import draw_replicates
from .errors import ModelError
from .estimation import estimate
from .intervals import with_replicates
from .options import METHOD_DESCRIPTIONS, Options
from .prediction import held_out
from .problem import Problem, prepare
from .result import Fit
from .timing import estimate_seconds

__all__ = [
    "METHOD_DESCRIPTIONS",
    "Fit",
    "ModelError",
    "Options",
    "Problem",
    "correlation_at",
    "draw_replicates",
    "estimate",
    "estimate_seconds",
    "fit",
    "held_out",
    "prepare",
    "warm_up",
    "with_replicates",
]
