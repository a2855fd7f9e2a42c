"""Which effects a model has, and which engine does their algebra."""

from collections.abc import Iterator

import numpy as np

from ..engines import DenseEngine, Engine, IndependentEngine, SparseEngine
from ..engines.correlation import Kernel
from ..engines.geometry import Geometry
from ..options import Options
from .base import Effect, Field
from .distance import ExactField, VecchiaField
from .evolving import EvolvingField
from .group import GroupField, LastingNugget
from .independent import Dispersion, Independent, Nugget
from .layout import Layout
from .neighbours import Graph, NeighbourField
from .periods import PeriodField
from .seasons import SeasonField
from .total import EffectSum
from .waves import WaveField

# Up to the first size "auto" is dense. Up to the second it searches and bootstraps with the sparse engine and
# takes the last steps to the reported estimate with the dense one. Above that it is sparse.
_AUTO_DENSE_AREAS, _AUTO_EXACT_AREAS = 200, 2_000
_ROUGH_NEIGHBOURS, _SMOOTH_NEIGHBOURS = 12, 20
_FINE_NEIGHBOURS, _MOST_FINE_AREAS = 30, 5_000


def engine_name(areas: int, options: Options, *, grouped: bool = False, over_time: bool = False) -> str:
    """The engine that `options` come to for this many areas."""
    if over_time or not options.by_distance:
        return "exact" if options.spatial or grouped or over_time else "independent"
    if options.engine != "auto":
        return options.engine
    if areas <= _AUTO_DENSE_AREAS:
        return "dense"
    return "sparse+dense" if areas <= _AUTO_EXACT_AREAS else "sparse"


def assemble(
    geometry: Geometry, layout: Layout, options: Options, name: str, most_variance: float, *, fine: bool
) -> EffectSum | None:
    """The effects for a search with the engine `name` or, if `fine`, for the last steps; None if the same."""
    rows, kernel = len(geometry), Kernel(options.correlation, options.power)
    if fine and not (name == "sparse+dense" or (name == "sparse" and rows <= _MOST_FINE_AREAS)):
        return None
    dense = name == "dense" or (fine and name == "sparse+dense")

    fields: list[Field] = []
    if layout.time is not None:
        fields += _over_time(layout, layout.time, options, most_variance)
    elif dense:
        fields.append(ExactField(geometry, kernel, most_variance))
    elif options.by_distance:
        rough = _ROUGH_NEIGHBOURS if kernel.exponent <= 1 else _SMOOTH_NEIGHBOURS
        neighbours = min(_FINE_NEIGHBOURS if fine else rough, rows - 1)
        fields.append(VecchiaField(geometry, kernel, most_variance, neighbours))
    elif options.spatial:
        fields.append(NeighbourField(Graph(rows, layout.neighbours), most_variance))
    if layout.group is not None:
        fields.append(GroupField(layout.group, most_variance))

    noise: Effect | None = None
    if options.has_nugget:
        noise = Nugget(most_variance, may_vanish=options.nugget == "auto")
    elif not options.spatial and layout.time is None:
        noise = Independent(most_variance)

    engine: Engine = IndependentEngine()
    if dense:
        engine = DenseEngine(fields)
    elif fields:
        engine = SparseEngine(fields, rows, None if layout.time is None else layout.area, layout.periods)
    return EffectSum(fields, noise, Dispersion() if options.family == "negative-binomial" else None, engine)


def _over_time(layout: Layout, time: np.ndarray, options: Options, most_variance: float) -> Iterator[Field]:
    graph = Graph(layout.areas, layout.neighbours)
    if options.lasting_field:
        yield NeighbourField(graph, most_variance, layout.area)
        if options.has_nugget:
            yield LastingNugget(layout.area, most_variance)
    yield EvolvingField(
        graph, layout.area, time, layout.periods, most_variance, only=not options.lasting_field
    )
    if seasons := layout.seasons:
        yield SeasonField(seasons.of_period[time], seasons.length, most_variance, centred=options.intercept)
        if options.period_effects:
            yield WaveField(time, layout.periods, most_variance)
    elif options.period_effects:
        yield PeriodField(time, centred=options.intercept)
