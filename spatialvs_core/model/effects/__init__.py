"""The random parts of the log mean, one file an effect, and their sum."""

from .assembly import assemble, engine_name
from .base import START_VARIANCE
from .layout import Layout, Seasons, adjacency, lay_out
from .total import EffectSum, Prior, Working

__all__ = [
    "START_VARIANCE",
    "EffectSum",
    "Layout",
    "Prior",
    "Seasons",
    "Working",
    "adjacency",
    "assemble",
    "engine_name",
    "lay_out",
]
