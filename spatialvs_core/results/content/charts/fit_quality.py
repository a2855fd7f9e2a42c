"""Charts of how the fit went."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from .... import model
from ....model import Fit
from ... import style
from ...privacy.release import Region, Release
from ..effects import effects
from .marks import MOST_ROWS, Chart, ChartAxis, Mark, boxes, log_axis, shortened

_MOST_POINTS = 3_000
_NEARLY_ZERO = 1e-3


def observed_against_fitted(release: Release, region: Region) -> Chart | None:
    """Each exact count against its fitted value; None if no count is exact."""
    rows = release.areas.loc[region.design.index]
    if release.time.over_time:
        rows = release.periods[release.periods["area"].isin(rows.index)]
        rows = rows.assign(id=rows["id"] + ", " + rows["period"])
    areas = rows[rows["cases"] == rows["cases_upper"]]
    if areas.empty:
        return None
    about = "One dot a count, on square-root scales. Dots should scatter around the diagonal."
    if len(areas) < len(rows):
        about += " Counts that are withheld or only a range are left out, which leaves a gap."
    if len(areas) > _MOST_POINTS:
        about += f" A random {_MOST_POINTS:,} of them are drawn."
        areas = areas.sample(_MOST_POINTS, random_state=0)
    top = math.sqrt(areas[["cases", "fitted"]].max().max())
    ticks = {
        math.sqrt(n): f"{n:,.0f}" for n in (float(f"{root**2:.1g}") for root in np.linspace(0, top * 0.9, 4))
    }
    ticks = {place: label for place, label in ticks.items() if place <= top and (place == 0 or place >= 1)}
    hover = [
        f"{name}: {style.short_number(cases)} observed, {style.number(fitted)} fitted"
        for name, cases, fitted in areas[["id", "cases", "fitted"]].to_numpy()
    ]
    marks = [
        Mark("dashes", [0, top], [0, top], style.MUTED),
        Mark("dots", np.sqrt(areas["fitted"]), np.sqrt(areas["cases"]), hover=hover),
    ]
    return Chart(
        "Observed against fitted",
        about,
        ChartAxis("Fitted cases", ticks=ticks),
        ChartAxis("Cases", ticks=ticks),
        marks,
    )


def coefficient_path(fit: Fit) -> Chart | None:
    """Each coefficient as the penalty grows; None if no penalty was searched for."""
    grid = _last_stage(fit)
    if grid is None:
        return None
    best = grid[grid["chosen"]].iloc[0]
    rows = grid[grid["lambda2"] == best["lambda2"]].sort_values("lambda1")
    path = fit.path_coefficients.loc[rows.index]
    others = [term for term in fit.terms.index if term not in fit.selected and path[term].any()][:MOST_ROWS]
    lines = [(term, style.GREY, "") for term in others]
    named = zip(fit.selected, shortened(fit.terms["label"][fit.selected]), cycle(style.CATEGORIES))
    lines += [
        (term, colour, label if len(fit.selected) <= len(style.CATEGORIES) else "")
        for term, label, colour in named
    ]
    marks = [
        Mark("line", rows["lambda1"], path[term], colour, name, [fit.terms.at[term, "label"]] * len(rows))
        for term, colour, name in lines
    ]
    slopes = np.r_[path[fit.terms.index].to_numpy().ravel(), 0]
    marks.append(Mark("dashes", [best["lambda1"]] * 2, [slopes.min(), slopes.max()], style.MUTED))
    about = (
        f"Penalised coefficients as the penalty grows, at λ₂ = {style.short_number(best['lambda2'])}. Those that last "
        "longest have most support. The dashed line is the chosen penalty; grey lines were not selected."
    )
    return Chart("Coefficient path", about, _penalty_axis(rows), ChartAxis("Log rate ratio per SD"), marks)


def criterion(fit: Fit) -> Chart | None:
    """The criterion at each pair of penalties; None if no penalty was searched for."""
    grid = _last_stage(fit)
    if grid is None:
        return None
    grid = grid[np.isfinite(grid["criterion"])].sort_values("lambda1")
    groups = grid.groupby("lambda2")
    marks = []
    for (mix, rows), colour in zip(groups, style.blend(style.SEQUENTIAL[2:], len(groups)), strict=True):
        name = f"λ₂ = {style.short_number(mix)}"
        hover = [f"{name}, covariates in the model: {size}" for size in rows["size"]]
        marks.append(
            Mark("line", rows["lambda1"], rows["criterion"], colour, name if len(groups) <= 8 else "", hover)
        )
    best = grid[grid["chosen"]]
    marks.append(Mark("points", best["lambda1"], best["criterion"], style.AMBER, "Chosen"))
    about = "The score of the model at each pair of penalties; lower is better. A flat bottom means several do as well."
    return Chart("Criterion over the penalties", about, _penalty_axis(grid), ChartAxis("Criterion"), marks)


def correlation(fit: Fit) -> Chart | None:
    """The fitted correlation against distance; None if the model does not go by distance."""
    if not fit.options.by_distance:
        return None
    distances = np.linspace(0, min(fit.diameter, 6 * fit.range), 120)
    values = model.correlation_at(fit, distances)
    hover = [f"{value:.2f} at {style.number(km)} km" for km, value in zip(distances, values, strict=True)]
    marks = [
        Mark("dashes", distances[[0, -1]], [0, 0], style.GREY),
        Mark("line", distances, values, hover=hover),
    ]
    about = "How alike the unexplained risk of two areas is, by the distance between them, as fitted."
    return Chart(
        "Correlation against distance", about, ChartAxis("Distance, km"), ChartAxis("Correlation"), marks
    )


def selection_frequencies(fit: Fit) -> Chart | None:
    """How often the replicates selected each covariate; None without replicates or selection."""
    if not (len(fit.replicates) and len(fit.terms)) or fit.options.method == "full":
        return None
    table = effects(fit).sort_values("frequency", ascending=False, kind="stable")
    table = table.head(MOST_ROWS).assign(row=lambda shown: np.arange(len(shown)))
    marks = []
    for selected, part in table.groupby("selected", sort=False):
        colour, name = (style.TEAL, "Selected") if selected else (style.GREY, "Not selected")
        bars = boxes(0 * part["row"], part["frequency"], part["row"] - 0.33, part["row"] + 0.33)
        marks.append(Mark("shapes", *bars, colour, name))
    marks.append(Mark("dashes", [1, 1], [-0.5, len(table) - 0.5], style.GREY))
    axis = ChartAxis(
        "Share of replicates", ticks={share: f"{share:.0%}" for share in (0, 0.25, 0.5, 0.75, 1)}
    )
    about = "How often each covariate was selected when the whole analysis was repeated on simulated counts."
    rows = ChartAxis(rows=shortened(table["label"]))
    return Chart("Selection frequencies", about, axis, rows, marks, max(300, 95 + 17 * len(table)))


def term_distribution(fit: Fit, term: str) -> Chart:
    """A histogram of one term's rate ratio over the replicates."""
    draws = fit.replicates[term].to_numpy()
    about = "The rate ratio in each replicate. Replicates that did not select the covariate stand at 1."
    axis, ratios = ChartAxis("Rate ratio per SD", log=True), np.exp(draws[draws != 0])
    estimate = math.exp(fit.coefficients[term])
    return _distribution(fit.terms.at[term, "label"], axis, about, ratios, estimate, len(draws) - len(ratios))


def parameter_distribution(fit: Fit, name: str) -> Chart:
    """A histogram of one parameter over the replicates."""
    draws = fit.theta_replicates[name].to_numpy()
    about = (
        "The estimate in each replicate. A wide or lopsided spread means that the data say little about it."
    )
    estimate, label = fit.parameters.loc[name, ["estimate", "label"]]
    # A nugget of zero is an ordinary answer, and would be lost on a log scale.
    log = min(draws.min(), estimate) > _NEARLY_ZERO * draws.max()
    return _distribution(label, ChartAxis(label, log), about, draws, estimate, 0)


def held_out_gains(region: Region) -> Chart | None:
    """What the covariates add to the prediction of each held-out block; None if that is not shown."""
    if not region.held_out or not region.held_out.gains:
        return None
    gains = np.array(region.held_out.gains)
    blocks = np.arange(1, len(gains) + 1)
    marks = [
        Mark("dashes", [0.5, len(gains) + 0.5], [0, 0], style.MUTED),
        Mark("shapes", *boxes(blocks - 0.35, blocks + 0.35, 0 * gains, gains)),
    ]
    about = "Above zero, the covariates helped to predict a block of areas that the fit had not seen."
    axis = ChartAxis("Block", ticks={float(block): str(block) for block in blocks})
    return Chart("Held-out prediction", about, axis, ChartAxis("Gain in log score"), marks)


def diagnostic_charts(release: Release, region: Region) -> dict[str, Chart]:
    """The charts of fit that a region has, by a name that is safe for a file."""
    found = {
        "observed-against-fitted": observed_against_fitted(release, region),
        "selection-frequencies": selection_frequencies(region.fit),
        "coefficient-path": coefficient_path(region.fit),
        "criterion": criterion(region.fit),
        "correlation": correlation(region.fit),
        "held-out": held_out_gains(region),
    }
    return {name: chart for name, chart in found.items() if chart}


def distributions(fit: Fit, terms: Sequence[str]) -> dict[str, Chart]:
    """Bootstrap distributions of `terms` and of the parameters of the area effect."""
    if not len(fit.replicates):
        return {}
    straight = [term for term in terms if fit.terms.at[term, "kind"] != "curve"]
    found = {
        f"bootstrap-{fit.terms.index.get_loc(term) + 1}": term_distribution(fit, term) for term in straight
    }
    return found | {f"bootstrap-{name}": parameter_distribution(fit, name) for name in fit.theta_replicates}


def _distribution(
    name: str, axis: ChartAxis, about: str, draws: np.ndarray, estimate: float, dropped: int
) -> Chart:
    there, back = (np.log, np.exp) if axis.log else (np.asarray, np.asarray)
    span = there(np.r_[draws, estimate, [1] if dropped else []])
    margin = max(np.ptp(span) * 0.02, 0.005 if axis.log else 1e-6)
    lowest = span.min() - margin if axis.log else span.min()
    counts, edges = np.histogram(there(draws), 30, (lowest, span.max() + margin))
    marks = [Mark("shapes", *boxes(back(edges[:-1]), back(edges[1:]), 0 * counts, counts), name="Replicates")]
    if dropped:
        left, right = np.exp(np.array([-0.3, 0.3]) * (edges[1] - edges[0]))
        marks.append(Mark("shapes", *boxes([left], [right], [0], [dropped]), style.GREY, "Not selected"))
    top = max(counts.max(), dropped) * 1.05
    marks.append(Mark("dashes", [estimate] * 2, [0, top], style.AMBER, "Estimate"))
    axis = log_axis(axis.title, back(edges)) if axis.log else axis
    return Chart(f"Bootstrap: {shortened([name])[0]}", about, axis, ChartAxis("Replicates"), marks)


def _last_stage(fit: Fit) -> pd.DataFrame | None:
    """The grid in which the final choice was made, if there was a choice."""
    if fit.path.empty or not fit.path["chosen"].any():
        return None
    grid = fit.path[fit.path["stage"] == fit.path.loc[fit.path["chosen"], "stage"].max()]
    return grid if grid["lambda1"].nunique() > 1 else None


def _penalty_axis(grid: pd.DataFrame) -> ChartAxis:
    return (
        log_axis("Penalty λ₁", grid["lambda1"].to_numpy())
        if (grid["lambda1"] > 0).all()
        else ChartAxis("Penalty λ₁")
    )
