"""Three ways to hold the covariance of the spatial effect, behind the interface in `base`."""

from .base import Covariance, Engine, Factor
from .dense import DenseEngine
from .independent import IndependentEngine
from .sparse import SparseEngine

__all__ = ["Covariance", "DenseEngine", "Engine", "Factor", "IndependentEngine", "SparseEngine"]
