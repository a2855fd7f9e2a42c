"""Three ways to do the algebra of a sum of fields, behind the interface in `base`."""

from .base import Component, Covariance, Engine, Factor
from .dense import DenseEngine
from .independent import IndependentEngine
from .sparse import SparseEngine

__all__ = ["Component", "Covariance", "DenseEngine", "Engine", "Factor", "IndependentEngine", "SparseEngine"]
