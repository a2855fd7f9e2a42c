"""Fit synthetic studies exactly as a user's would be fitted, and score the fits against the truth."""

from dataclasses import dataclass

import numpy as np

from ..model.api import fit_problem
from ..model.compute.threads import fitting
from ..model.errors import ModelError
from ..model.inputs import prepare
from ..model.options import Options
from .designs import Design


@dataclass(frozen=True, eq=False)
class Trial:
    """Callable with a trial's number. Trials with one `seed` and number see the same data under any options.

    A row holds: whether the fit converged; the share of areas whose interval covers the true mean; then for each
    covariate whether it was selected; then whether its interval covers the truth.
    """

    name: str
    design: Design
    options: Options
    seed: tuple[int, ...]

    def __call__(self, number: int) -> np.ndarray:
        rng, effects = np.random.default_rng([*self.seed, number]), self.design.effects
        with fitting():
            sample = self.design.draw(rng)
        options = self.options.model_copy(update={"seed": int(rng.integers(2**62))})
        try:
            fit = fit_problem(prepare(*sample[:5], options, **sample.extras), brief=True)
        except ModelError:  # Counted as a trial that selected nothing and covered nothing.
            return np.zeros(2 + 2 * len(effects))
        risk = fit.relative_risk(np.exp(sample.log_mean))
        limits = fit.intervals.loc[fit.terms.index]
        return np.concatenate(
            [
                [fit.converged, ((risk["lower"] <= 1) & (risk["upper"] >= 1)).mean()],
                fit.terms.index.isin(fit.selected),
                (limits["lower"] <= effects) & (effects <= limits["upper"]),
            ]
        )


@dataclass(frozen=True, eq=False)
class Summary:
    """Trial rows by meaning: one row a trial and, where there are two axes, one column a covariate."""

    true: np.ndarray
    converged: np.ndarray
    area_coverage: np.ndarray
    selected: np.ndarray
    covered: np.ndarray

    @property
    def false(self) -> np.ndarray:
        return self.selected[:, ~self.true].sum(axis=1)

    @property
    def missed(self) -> np.ndarray:
        return (~self.selected[:, self.true]).sum(axis=1)


def summarise(design: Design, rows: np.ndarray) -> Summary:
    selected, covered = np.split(rows[:, 2:].astype(bool), 2, axis=1)
    return Summary(design.effects != 0, rows[:, 0].astype(bool), rows[:, 1], selected, covered)


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """The mean over trials, and its Monte Carlo standard error."""
    return float(np.mean(values)), float(np.std(values, ddof=1) / np.sqrt(np.size(values)))
