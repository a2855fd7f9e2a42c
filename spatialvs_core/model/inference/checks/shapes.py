"""Does each covariate act as a straight line, and on the strength of all the areas?

Every test adds columns to the selected model in the likelihood's quadratic expansion, so none needs a refit.
A wrong shape in one covariate also shows in those correlated with it. So the strongest finding is taken
first, its columns join the model, and the others are tested again.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtrc

from ...laplace.likelihood import Point
from ...problem import Problem
from .far_values import FarValues, far_values
from .outcomes import Advice, Outcome

# The chance that a study of straight effects has any covariate accused: of a wrong shape, and of far values.
SHAPE_LEVEL, VALUES_LEVEL = 0.035, 0.015
# Far values that carry a selected effect alone need less evidence that the other areas disagree with them.
_DRIVE_LEVEL = 0.05
# Quantiles of the spline's knots. Few values cannot show more than one bend, and a second would only cost power.
_KNOTS, _FEW_KNOTS, _FEW_VALUES = (0.05, 0.35, 0.65, 0.95), (0.1, 0.5, 0.9), 100
_FEWEST_DISTINCT = 8
_COVARIATES_AT_ONCE = 25
# A logarithm is advised while a curve would gain less over it than this much chi-squared.
_CURVE_OVER_LOG = 6.0
# Far values matter if they move the slope by a standard error, and drive it if it has no support without them.
_SLOPE_MOVED, _SUPPORTED, _CLEAR = 1.0, 1.96, 2.8
# A column adds nothing when less than this share of its information is its own.
_OWN_SHARE = 1e-7
_LEAST_SCALE, _MOST_SCALE = 0.25, 1.5

_TEXTS = {
    "curve": "The effect of {0} is not a straight line on the scale of the model. Its rate ratio misleads, and "
    "other covariates may have been selected in its place. Fit {0} as a curve.",
    "log": "The effect of {0} fits better on the log scale. As it is, its rate ratio misleads, and other "
    "covariates may have been selected in its place. Use the logarithm of {0}.",
    "hide": "A few far-out values of {0} hide or distort its effect. Check them for typing errors and codes for "
    "missing values, then correct them or leave those areas out.",
    "drive": "The effect of {0} rests on a few far-out values, and has no support without them. Check them, "
    "and compare a run that leaves those areas out.",
    "stray": "A few values of {0} lie so far from all the others that they may be typing errors or codes for "
    "missing values, and they decide its rate ratio. Check them, then correct them or leave those areas out.",
}


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A covariate and the columns that could mend it: itself, then a curve's, its logarithm, far values'."""

    name: str
    place: int
    line: np.ndarray
    bends: list[np.ndarray]
    logarithm: list[np.ndarray]
    far: FarValues

    @cached_property
    def columns(self) -> list[np.ndarray]:
        return [self.line, *self.bends, *self.logarithm, *(rows.astype(float) for rows in self.far.masks)]


@dataclass(frozen=True)
class _Finding:
    """`p_value` is for this covariate alone; `mending` are the candidate's columns that would set it right."""

    kind: str
    p_value: float
    mending: list[int]
    far_count: int = 0


def examine_shapes(problem: Problem, point: Point) -> tuple[list[Outcome], list[Advice]]:
    """The checks "shapes" and "values", for every numeric covariate, selected or not."""
    candidates = _candidates(problem)
    if not candidates:
        return [], []
    support = problem.support(point.beta)
    base = {(int(place), 0): problem.design[:, place] for place in np.flatnonzero(support)}
    levels = {"shapes": SHAPE_LEVEL, "values": VALUES_LEVEL}
    tested = {
        "shapes": sum(bool(each.bends) for each in candidates),
        "values": sum(bool(each.far.masks) for each in candidates),
    }
    smallest, flagged = dict.fromkeys(levels, 1.0), set()
    advice: list[Advice] = []
    while candidates:
        accused = []
        for candidate, block in zip(candidates, _blocks(point, base, candidates), strict=True):
            for check, finding in _findings(candidate, block, support[candidate.place]).items():
                p_value = min(finding.p_value * tested[check], 1.0)
                if p_value < levels[check] or finding.kind in ("drive", "stray"):
                    accused.append((finding, check, p_value, candidate))
                elif not advice:
                    smallest[check] = min(smallest[check], p_value)
        if not accused:
            break
        finding, check, p_value, worst = min(accused, key=lambda each: _precedence(each[0], each[3]))
        smallest[check] = min(smallest[check], p_value)
        flagged.add(check)
        advice.append(_advice(worst, finding, p_value))
        base |= {(worst.place, index): worst.columns[index] for index in finding.mending}
        candidates = list(dict.fromkeys(each[3] for each in accused if each[3] is not worst))
    checks = [check for check in levels if tested[check] or check == "values"]
    return [Outcome(check, smallest[check], check in flagged) for check in checks], advice


def _precedence(finding: _Finding, candidate: _Candidate) -> tuple[bool, float]:
    """The key by which findings are ranked. A value that is plainly astray comes first: it bends every curve."""
    return not (finding.far_count and candidate.far.astray), finding.p_value


def _advice(candidate: _Candidate, finding: _Finding, p_value: float) -> Advice:
    masks = candidate.far.masks[: finding.far_count]
    rows = [int(row) for mask in masks for row in np.flatnonzero(mask)]
    return Advice("values" if rows else finding.kind, candidate.name, rows, p_value, _TEXTS[finding.kind])


def _candidates(problem: Problem) -> list[_Candidate]:
    terms, found = problem.terms, []
    described = zip(terms.index, terms["covariate"], terms["kind"], terms["mean"], terms["sd"], strict=True)
    for place, (term, name, kind, mean, sd) in enumerate(described, int(problem.options.intercept)):
        if term != name:  # A category, or a curve's bend.
            continue
        line = problem.design[:, place]
        values = line * sd + mean * problem.options.intercept
        distinct = np.unique(line)
        if len(distinct) < 3:
            continue
        bends, far = [] if kind == "curve" else _bends(line, distinct), far_values(line, distinct)
        if kind == "curve":  # It has no one slope for far values to move.
            far = FarValues(far.masks[: far.astray], far.astray)
        # Rounding error must not turn a zero into a value that has a logarithm.
        positive = bends and kind == "numeric" and values.min() > 1e-9 * sd
        logarithm = [np.log(values)] if positive else []
        found.append(_Candidate(name, place, line, bends, logarithm, far))
    return found


def _bends(line: np.ndarray, distinct: np.ndarray) -> list[np.ndarray]:
    """What a natural cubic spline adds to a straight line."""
    if len(distinct) < _FEWEST_DISTINCT:
        return []
    quantiles = np.array(_FEW_KNOTS if len(distinct) < _FEW_VALUES else _KNOTS)
    knots = distinct[(quantiles * (len(distinct) - 1)).round().astype(int)]
    # Beyond the last knot each piece goes on as a line; written so, far values lose no digits.
    inside, beyond = np.minimum(line, knots[-1]), np.maximum(line - knots[-1], 0)
    pieces = []
    for knot in knots[:-1]:
        past, width = np.maximum(inside - knot, 0), knots[-1] - knot
        pieces.append(past * past * past / width + 3 * width * beyond)
    return [piece - pieces[-1] for piece in pieces[:-1]]


@dataclass(frozen=True, eq=False)
class _Block:
    """Information and score of one candidate's columns, given the rest of the model.

    `misfit` and `freedom` are the chi-squared that the rest leaves.
    """

    information: np.ndarray
    score: np.ndarray
    misfit: float
    freedom: int

    def chance(self, smaller: float, larger: float, added: int) -> float:
        """The chance that `added` useless columns raise chi-squared this much.

        It comes from the F distribution, since the variances were fitted to these same counts.
        """
        freedom = max(self.freedom - 1 - added, 1)
        scale = max((self.misfit - larger) / freedom, _LEAST_SCALE)
        return float(fdtrc(added, freedom, max(larger - smaller, 0.0) / added / scale))

    def fit(self, columns: list[int]) -> tuple[float, float, float]:
        """Chi-squared of these columns, then the first one's coefficient and its standard error."""
        inverse = np.linalg.inv(self.information.take(columns, 0).take(columns, 1))
        score = self.score.take(columns)
        step = inverse @ score
        return float(step @ score), float(step[0]), abs(float(inverse[0, 0])) ** 0.5


def _blocks(
    point: Point, base: dict[tuple[int, int], np.ndarray], candidates: list[_Candidate]
) -> list[_Block]:
    """A `_Block` for each candidate.

    The response is taken from a slope of zero, so that a selected covariate is treated as any other.
    """
    blocks, held = [], len(base)
    beta = np.array([point.beta[place] if index == 0 else 0.0 for place, index in base])
    pull = point.dual + point.skew[1]
    rows = len(pull)
    misfit = point.dual @ (point.effect + point.dual / np.maximum(point.working.weights, 1e-12))
    # With very small counts chi-squared is erratic, and says little about the scale.
    misfit = np.clip(misfit, rows - held, _MOST_SCALE * rows)
    for start in range(0, len(candidates), _COVARIATES_AT_ONCE):
        some = candidates[start : start + _COVARIATES_AT_ONCE]
        columns = np.array([*base.values(), *(column for each in some for column in each.columns)]).T
        gram = point.working.gram(columns)
        score = pull @ columns + gram[:, :held] @ beta
        total = misfit + beta @ (2 * score[:held] - gram[:held, :held] @ beta)
        gram.flat[:: len(gram) + 1] = gram.diagonal() * (1 + _OWN_SHARE) + 1e-30
        end = held
        for candidate in some:
            own = slice(end, end := end + len(candidate.columns))
            rest = np.flatnonzero([place != candidate.place for place, _ in base])
            rows_of_rest = gram[rest]
            between = np.column_stack([rows_of_rest[:, own], score[rest]])
            taken = between.T @ np.linalg.solve(rows_of_rest[:, rest], between)
            blocks.append(
                _Block(
                    information=gram[own, own] - taken[:-1, :-1],
                    score=score[own] - taken[-1, :-1],
                    misfit=total - taken[-1, -1],
                    freedom=rows - len(rest) - len(point.theta) + 1,
                )
            )
    return blocks


def _findings(candidate: _Candidate, block: _Block, selected: bool) -> dict[str, _Finding]:
    straight, slope, error = block.fit([0])
    found = {}
    curve = list(range(1 + len(candidate.bends)))
    first_far = len(curve) + len(candidate.logarithm)
    if candidate.bends:
        curved = block.fit(curve)[0]
        found["shapes"] = _Finding("curve", block.chance(straight, curved, len(candidate.bends)), curve)
    if candidate.logarithm:
        logged, both = block.fit([len(curve)])[0], block.fit([0, len(curve)])[0]
        p_value = min(2 * min(found["shapes"].p_value, block.chance(straight, both, 1)), 1.0)
        enough = logged > straight and max(curved, both) - logged < _CURVE_OVER_LOG
        found["shapes"] = _Finding("log" if enough else "curve", p_value, list(range(first_far)))

    far = []
    for count in range(1, len(candidate.far.masks) + 1):
        columns = [0, *range(first_far, first_far + count)]
        without, other_slope, other_error = block.fit(columns)
        p_value = min(block.chance(straight, without, count) * len(candidate.far.masks), 1.0)
        if count == candidate.far.astray:
            far = [_Finding("hide" if p_value < VALUES_LEVEL else "stray", p_value, columns, count)]
            break
        rests = selected and abs(slope) > _CLEAR * error and abs(other_slope) < _SUPPORTED * other_error
        if rests and p_value < _DRIVE_LEVEL:
            far.append(_Finding("drive", p_value, columns, count))
        elif abs(other_slope - slope) > _SLOPE_MOVED * other_error:
            far.append(_Finding("hide", p_value, columns, count))
    if far:
        found["values"] = min(far, key=lambda finding: finding.p_value)
    if candidate.far.astray:  # Until it is mended, the shape cannot be judged.
        found.pop("shapes", None)
    return found
