"""SciPy's BLAS and LAPACK, callable from compiled code on blocks of a larger array.

The routines are linked by name and not through ctypes pointers, which Numba cannot cache on disk. Matrices are
column-major and given by address. `args` is scratch space from `new_args`, as Fortran takes everything by
reference.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from ..compute.compiled import compiled


def _link(library: str, name: str, arguments: int) -> Any:
    binding.add_symbol(f"spatialvs_{name}", get_cython_function_address(f"scipy.linalg.{library}", name))
    return types.ExternalFunction(f"spatialvs_{name}", types.void(*[types.uintp] * arguments))


_dpotrf = _link("cython_lapack", "dpotrf", 5)
_dtrtri = _link("cython_lapack", "dtrtri", 6)
_dtrmm = _link("cython_blas", "dtrmm", 11)
_dsyrk = _link("cython_blas", "dsyrk", 10)
_dsymm = _link("cython_blas", "dsymm", 12)
_dgemm = _link("cython_blas", "dgemm", 13)

# Byte offsets into `args`: four flags, six integers, three constants.
_L, _R, _N, _T = 0, 1, 2, 3
_I0, _I1, _I2, _I3, _I4, _I5 = 8, 12, 16, 20, 24, 28
ZERO, ONE, MINUS_ONE = 32, 40, 48
AS_IS, TRANSPOSED = _N, _T
LEFT, RIGHT = _L, _R


def new_args() -> np.ndarray:
    """Scratch space for the routines below; one per thread."""
    args = np.zeros(14, np.int32)
    args.view(np.uint8)[:4] = list(b"LRNT")
    args.view(np.float64)[4:] = 0.0, 1.0, -1.0
    return args


@compiled()
def address(array: np.ndarray, index: int) -> Any:
    """Where `array[index]` is in memory."""
    return np.int64(array.ctypes.data) + 8 * index


@compiled()
def inverse_cholesky(args: np.ndarray, n: int, a: int, lda: int) -> bool:
    """Replace the lower triangle of A by the inverse of its Cholesky factor; False if there is none."""
    at = address(args, 0)
    args[2], args[3] = n, lda
    _dpotrf(at + _L, at + _I0, a, at + _I1, at + _I2)
    if args[4] != 0:
        return False
    _dtrtri(at + _L, at + _N, at + _I0, a, at + _I1, at + _I2)
    return True


@compiled()
def trmm(args: np.ndarray, side: int, op: int, m: int, n: int, a: int, lda: int, b: int, ldb: int) -> None:
    """B (m by n) becomes op(A) B or B op(A), for a lower triangular A."""
    at = address(args, 0)
    args[2], args[3], args[4], args[5] = m, n, lda, ldb
    _dtrmm(at + side, at + _L, at + op, at + _N, at + _I0, at + _I1, at + ONE, a, at + _I2, b, at + _I3)


@compiled()
def negative_outer(args: np.ndarray, n: int, k: int, a: int, lda: int, c: int) -> None:
    """The lower triangle of C (n by n) loses A A', for A n by k."""
    at = address(args, 0)
    args[2], args[3], args[4] = n, k, lda
    _dsyrk(at + _L, at + _N, at + _I0, at + _I1, at + MINUS_ONE, a, at + _I2, at + ONE, c, at + _I0)


@compiled()
def negative_symm(args: np.ndarray, m: int, n: int, a: int, b: int, c: int, ld: int) -> None:
    """C (m by n) becomes -A B, for A symmetric in its lower triangle; B and C share `ld`."""
    at = address(args, 0)
    args[2], args[3], args[4] = m, n, ld
    _dsymm(
        at + _L, at + _L, at + _I0, at + _I1, at + MINUS_ONE, a, at + _I0, b, at + _I2, at + ZERO, c, at + _I2
    )


@compiled()
def gemm(
    args: np.ndarray,
    ops: tuple[int, int],
    shape: tuple[int, int, int],
    scales: tuple[int, int],
    a: tuple[int, int],
    b: tuple[int, int],
    c: tuple[int, int],
) -> None:
    """C becomes alpha op(A) op(B) + beta C. `shape` is (m, n, k); a matrix is (address, leading dimension)."""
    at = address(args, 0)
    args[2], args[3], args[4] = shape
    args[5], args[6], args[7] = a[1], b[1], c[1]
    _dgemm(
        at + ops[0], at + ops[1], at + _I0, at + _I1, at + _I2, at + scales[0],
        a[0], at + _I3, b[0], at + _I4, at + scales[1], c[0], at + _I5,
    )  # fmt: skip
