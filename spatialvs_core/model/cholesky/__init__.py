"""Sparse Cholesky factorisation with selected inversion, for many matrices of one pattern.

SciPy's SuperLU and qdldl have no selected inverse, which the likelihood's gradient needs, and CHOLMOD's
supernodal code is GPL.
"""

from .numeric import Cholesky
from .symbolic import Pattern, analyse, block_order, slab_order

__all__ = ["Cholesky", "Pattern", "analyse", "block_order", "slab_order"]
