"""Which effects a model has, and which engine does their algebra."""

from ..engines import DenseEngine, Engine, IndependentEngine, SparseEngine
from ..engines.correlation import Kernel
from ..engines.geometry import Geometry
from ..options import Options
from .base import Effect, Field
from .distance import ExactField, VecchiaField
from .independent import Dispersion, Independent, Nugget
from .total import EffectSum

# Up to the first size "auto" is dense. Up to the second it searches and bootstraps with the sparse engine and
# takes the last steps to the reported estimate with the dense one. Above that it is sparse.
_AUTO_DENSE_AREAS, _AUTO_EXACT_AREAS = 200, 2_000
_ROUGH_NEIGHBOURS, _SMOOTH_NEIGHBOURS = 12, 20
_FINE_NEIGHBOURS, _MOST_FINE_AREAS = 30, 5_000


def engine_name(areas: int, options: Options) -> str:
    """The engine that `options` come to for this many areas."""
    if not options.spatial:
        return "independent"
    if options.engine != "auto":
        return options.engine
    if areas <= _AUTO_DENSE_AREAS:
        return "dense"
    return "sparse+dense" if areas <= _AUTO_EXACT_AREAS else "sparse"


def assemble(geometry: Geometry, options: Options, most_variance: float, *, fine: bool) -> EffectSum | None:
    """The effects for a search or, if `fine`, for the last steps; None if those would be the same."""
    rows, kernel = len(geometry), Kernel(options.correlation, options.power)
    name = engine_name(rows, options)
    if fine and not (name == "sparse+dense" or (name == "sparse" and rows <= _MOST_FINE_AREAS)):
        return None
    dense = name == "dense" or (fine and name == "sparse+dense")

    fields: list[Field] = []
    if dense:
        fields.append(ExactField(geometry, kernel, most_variance))
    elif options.by_distance:
        rough = _ROUGH_NEIGHBOURS if kernel.exponent <= 1 else _SMOOTH_NEIGHBOURS
        neighbours = min(_FINE_NEIGHBOURS if fine else rough, rows - 1)
        fields.append(VecchiaField(geometry, kernel, most_variance, neighbours))

    noise: Effect | None = None
    if options.nugget is True:
        noise = Nugget(most_variance, may_vanish=options.nugget == "auto")
    elif not options.spatial:
        noise = Independent(most_variance)

    engine: Engine = IndependentEngine()
    if fields:
        engine = DenseEngine(fields) if dense else SparseEngine(fields, rows)
    return EffectSum(fields, noise, Dispersion() if options.family == "negative-binomial" else None, engine)
