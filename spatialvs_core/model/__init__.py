"""Arrays in, arrays out: covariance, likelihood, selection methods, bootstrap and simulation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ModelError
from .options import METHOD_DESCRIPTIONS, Options

if TYPE_CHECKING:
    from .api import correlation_at, fit, warm_up
    from .costs import estimate_bytes, estimate_seconds
    from .estimation import estimate, smooth
    from .inference.areas.held_out import held_out
    from .inference.findings.plain_fit import pooled, slope_of
    from .inference.findings.region_differences import differences
    from .inference.replicates.bootstrap import draw_replicates
    from .inference.replicates.intervals import with_replicates
    from .inputs import prepare
    from .problem import Problem
    from .result import Fit

# Imported on first use, so that reading settings does not load the compiler.
_HOMES = {
    "Fit": "result",
    "Problem": "problem",
    "correlation_at": "api",
    "differences": "inference.findings.region_differences",
    "draw_replicates": "inference.replicates.bootstrap",
    "estimate": "estimation",
    "estimate_bytes": "costs",
    "estimate_seconds": "costs",
    "fit": "api",
    "held_out": "inference.areas.held_out",
    "pooled": "inference.findings.plain_fit",
    "prepare": "inputs",
    "slope_of": "inference.findings.plain_fit",
    "smooth": "estimation",
    "warm_up": "api",
    "with_replicates": "inference.replicates.intervals",
}
__all__ = [
    "METHOD_DESCRIPTIONS",
    "Fit",
    "ModelError",
    "Options",
    "Problem",
    "correlation_at",
    "differences",
    "draw_replicates",
    "estimate",
    "estimate_bytes",
    "estimate_seconds",
    "fit",
    "held_out",
    "pooled",
    "prepare",
    "slope_of",
    "smooth",
    "warm_up",
    "with_replicates",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
