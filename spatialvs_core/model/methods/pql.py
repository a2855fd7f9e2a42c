"""pql: Algorithm 2 of Xie et al. as they ran it.

One cycle at a given theta: (i) the joint mode of beta and b, without penalty; (ii) penalised weighted least
squares for beta with that b held; (iii) the REML step for theta, in which the mode of b, and so W and the
working response, are found again at every trial theta. The estimate is the cycle's fixed point. It need not be
near the maximum of the likelihood.
"""

from typing import NamedTuple

import numpy as np

from ..laplace import quadratic
from ..laplace.likelihood import Model, NumericalError, Point
from ..laplace.optimise import Optimum
from ..laplace.penalty import Penalty
from . import penalties
from .search import Search, Selection, Stage

_LAMBDA1_STEPS = 16
_NEWTON_CYCLES, _MOST_CYCLES = 10, 40
_LONGEST_STEP, _DIFFERENCE = 0.5, 1e-2
_JOINT_ITERATIONS = 50


class _Precision(NamedTuple):
    """Of theta, and of the modes."""

    theta: float
    mode: float


_SEARCH, _FINAL = _Precision(1e-2, 1e-4), _Precision(1e-3, 1e-6)


class _State(NamedTuple):
    """The joint mode of step (i), the penalised point of step (ii), and the REML curvature if it is known."""

    joint: Point
    point: Point
    curvature: np.ndarray | None
    converged: bool


def select(search: Search) -> Selection:
    weights = penalties.first_weights(search)
    first, first_state = _search_stage(search, 0, weights, _start(search))
    adaptive = penalties.adaptive_weights(search, first_state.point.beta)
    second, state = _search_stage(search, 1, adaptive, first_state)

    def finish(model: Model) -> Optimum:
        first_stage = _solve(search.model, first_state, Penalty.elastic_net(weights, *first.tuning), _FINAL)
        penalty = Penalty.elastic_net(
            penalties.adaptive_weights(search, first_stage.point.beta), *second.tuning
        )
        return _optimum(_solve(model, _solve(search.model, state, penalty, _FINAL), penalty, _FINAL))

    return Selection(_optimum(state), finish, [first, second])


def _optimum(state: _State) -> Optimum:
    point = state.point
    return Optimum(point.beta, point.theta, point.log_likelihood, point, state.converged)


def _start(search: Search) -> _State:
    model, theta = search.model, search.model.effects.typical(local=3)
    start = Point(model, search.regression_start(search.everything), theta, None, _SEARCH.mode)
    joint = _joint_mode(model, theta, start, _SEARCH.mode)
    return _State(joint, joint, None, False)


def _search_stage(search: Search, stage: int, weights: np.ndarray, start: _State) -> tuple[Stage, _State]:
    """Solve every grid point, each from its neighbour: the criterion moves too much with theta to predict."""
    pairs = penalties.tuning_grid(search, stage, weights, *_least_squares(start.joint), steps=_LAMBDA1_STEPS)
    betas, criteria = np.full((len(pairs), len(weights)), np.nan), np.full(len(pairs), np.inf)
    best: tuple[tuple[bool, float], int, _State] | None = None
    state = start
    # Up the first lambda2's path, down the next, and so on.
    for turn, mix in enumerate(dict.fromkeys(pairs[:, 1])):
        for index in np.flatnonzero(pairs[:, 1] == mix)[:: 1 if turn % 2 else -1]:
            state = _solve(search.model, state, Penalty.elastic_net(weights, *pairs[index]), _SEARCH)
            betas[index], criteria[index] = state.point.beta, search.score(_optimum(state))
            rank = (not state.converged, float(criteria[index]))
            if best is None or rank < best[0]:
                best = rank, int(index), state
    assert best is not None
    return Stage(pairs, betas, criteria, best[1]), best[2]


def _solve(model: Model, state: _State, penalty: Penalty, precision: _Precision) -> _State:
    """Cycle to the fixed point. Step (iii) is one Newton step while that works, then a full maximisation."""
    joint, point, curvature, _ = state
    theta, previous = point.theta, None
    for cycle in range(_MOST_CYCLES):
        if joint.model is not model or (joint.theta != theta).any():
            joint = _joint_mode(model, theta, joint, precision.mode)
        hessian, linear = _least_squares(joint)
        beta, unbounded = point.beta.copy(), np.full(len(linear), np.inf)
        quadratic.minimise(hessian + np.diag(2 * penalty.l2), linear, penalty.l1, -unbounded, unbounded, beta)
        point = Point(model, beta, theta, joint, precision.mode)

        if cycle < _NEWTON_CYCLES:
            gradient = _reml(point, penalty)[1]
            if curvature is None or (previous is not None and cycle % 3 == 0):
                curvature = _reml_curvature(point, penalty, gradient, precision)
            step = np.zeros(len(theta))
            low, high = np.clip(model.bounds - theta, -_LONGEST_STEP, _LONGEST_STEP)
            quadratic.minimise(curvature, gradient, np.zeros(len(theta)), low, high, step)
            settled = np.abs(step).max() < precision.theta or gradient @ step < precision.theta**2
        else:
            curvature, step = None, _maximise_reml(point, penalty, precision) - theta
            settled = np.abs(step).max() < 10 * precision.theta
            if previous is not None and step @ previous < 0:  # Damp an oscillation.
                step /= 2
        if settled:
            return _State(joint, point, curvature, True)
        theta, previous = np.clip(theta + step, *model.bounds), step
    return _State(joint, point, None, False)


def _joint_mode(model: Model, theta: np.ndarray, near: Point, tolerance: float) -> Point:
    """Step (i): Newton's method on beta, with b at its mode."""
    point = Point(model, near.beta, theta, near, tolerance)
    for _ in range(_JOINT_ITERATIONS):
        score = point.dual @ model.design
        step = np.linalg.lstsq(point.working.gram(model.design), score, 1e-13)[0]
        if score @ step < tolerance:
            break
        step /= max(1.0, np.abs(model.design @ step).max() / 2)
        point = Point(model, point.beta + step, theta, point, tolerance)
    return point


def _least_squares(joint: Point) -> tuple[np.ndarray, np.ndarray]:
    """Step (ii)'s X'WX and X'Wz, for z = X beta + (y - mu) / mu."""
    design = joint.model.design
    hessian = (design.T * joint.working.weights) @ design
    return hessian, hessian @ joint.beta + joint.working.score @ design


def _reml(point: Point, penalty: Penalty) -> tuple[float, np.ndarray]:
    """Step (iii)'s objective and its gradient in theta, through the mode of b too.

    -(log |V| + log |X'V⁻¹X + Sigma_lambda| + r'V⁻¹r) / 2, where r = b + (y - mu) / mu and so V⁻¹r = y - mu.
    """
    working, active = point.working, point.beta != 0
    cases, mu, residual = point.model.cases, working.weights, point.dual
    design = point.model.design[:, active]
    curvature = penalty.l1[active] / np.abs(point.beta[active]) + 2 * penalty.l2[active]
    values, vectors = np.linalg.eigh(working.gram(design) + np.diag(curvature))
    if not (values > 0).all():
        raise NumericalError("The REML information is not positive definite.")
    determinants = working.log_determinant - point.eta.sum() + np.log(values).sum()
    objective = -(determinants + residual @ point.effect + (residual**2 / mu).sum()) / 2

    explicit = -np.array(point.inverse_terms[1]) / 2
    in_eta = point.determinant_pull + (1 - residual + mu * point.effect + cases**2 / mu - mu) / 2
    for column in (design @ (vectors / np.sqrt(values))).T:
        whitened = working.solve(mu * column)[1]
        explicit += np.array(point.prior.derivatives(whitened)) @ whitened / 2
        in_eta -= whitened**2 / mu / 2
    return float(objective), explicit + np.array(point.directions) @ working.solve(in_eta)[1]


def _reml_curvature(
    point: Point, penalty: Penalty, gradient: np.ndarray, precision: _Precision
) -> np.ndarray:
    """Minus the Hessian by differences, made positive definite."""
    rows = []
    for shift in _DIFFERENCE * np.eye(len(gradient)):
        moved = Point(point.model, point.beta, point.theta + shift, point, precision.mode / 100)
        rows.append((gradient - _reml(moved, penalty)[1]) / _DIFFERENCE)
    values, vectors = np.linalg.eigh((np.array(rows) + np.array(rows).T) / 2)
    return (vectors * np.maximum(np.abs(values), 1e-8)) @ vectors.T


def _maximise_reml(start: Point, penalty: Penalty, precision: _Precision) -> np.ndarray:
    from scipy import optimize  # Slow to import, and seldom needed.

    def loss(theta: np.ndarray) -> tuple[float, np.ndarray]:
        objective, gradient = _reml(
            Point(start.model, start.beta, theta, start, precision.mode / 100), penalty
        )
        return -objective, -gradient

    box = optimize.Bounds(*np.clip(start.model.bounds, start.theta - 2, start.theta + 2))
    return optimize.minimize(loss, start.theta, jac=True, method="L-BFGS-B", bounds=box, tol=1e-9).x
