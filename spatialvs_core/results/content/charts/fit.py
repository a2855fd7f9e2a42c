"""The charts of a release, as plain marks. `interactive` draws them on the page and `drawing` in files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ... import model
from ...model import Fit
from .. import style
from ..diagnostics import PARAMETERS
from ..privacy.release import Region, Release
from .effects import effects, interval_text, level_text

_MOST_POINTS = 3_000
_MOST_ROWS = 40
_LONGEST_LABEL = 34
# The ticks in each decade of a log axis, for spans up to each key.
_TICK_MULTIPLES: dict[float, tuple[float, ...]] = {
    4: (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8),
    12: (1, 1.5, 2, 3, 5, 7),
    300: (1, 2, 5),
    math.inf: (1,),
}


@dataclass(frozen=True)
class Mark:
    """Points, or lines and filled shapes in which NaN lifts the pen. A `name` puts it in the legend."""

    kind: Literal["points", "dots", "rings", "line", "dashes", "shapes"]
    x: ArrayLike
    y: ArrayLike
    colour: str = style.TEAL
    name: str = ""
    hover: Sequence[str] = ()


@dataclass(frozen=True)
class Axis:
    """`rows` names the positions 0, 1, 2 and so on, from the top down."""

    title: str = ""
    log: bool = False
    ticks: Mapping[float, str] | None = None
    rows: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    title: str
    about: str
    x: Axis
    y: Axis
    marks: list[Mark]
    height: int = 300


def forest(fits: Mapping[str, Fit]) -> Chart:
    """Rate ratios with their intervals, for one fit or for several, by name, side by side."""
    tables = {name: effects(fit) for name, fit in fits.items()}
    ranked = pd.concat(tables.values()).sort_values("selected", ascending=False, kind="stable")
    several = len(fits) > 1
    terms = list(dict.fromkeys(ranked.index[ranked["selected"]] if several else ranked.index))[:_MOST_ROWS]
    marks = [Mark("dashes", [1, 1], [-0.5, len(terms) - 0.5], style.MUTED)]
    for position, ((name, table), colour) in enumerate(zip(tables.items(), cycle(style.CATEGORIES))):
        table = table[table.index.isin(terms)]
        shift = (position - (len(fits) - 1) / 2) * 0.7 / len(fits)
        table = table.assign(row=[terms.index(term) + shift for term in table.index])
        for selected, part in table.groupby("selected", sort=False):
            ink = colour if selected or several else style.GREY
            hover = [
                f"{term}: {style.ratio(row['estimate'])} ({interval_text(row['lower'], row['upper'])})"
                for term, row in part.iterrows()
            ]
            label = (name if selected else "") if several else ("Selected" if selected else "Not selected")
            marks.append(
                Mark("line", _strokes(part["lower"], part["upper"]), _strokes(part["row"], part["row"]), ink)
            )
            marks.append(
                Mark("points" if selected else "rings", part["estimate"], part["row"], ink, label, hover)
            )
    level = level_text(next(iter(fits.values())))
    about = "Right of the dashed line, a higher value goes with a higher rate."
    about += f" Lines are {level} bootstrap intervals." * bool(ranked["lower"].notna().any())
    if len(set(ranked.index)) > len(terms) == _MOST_ROWS:
        about += f" Only the first {_MOST_ROWS} covariates are drawn."
    axis = _log_axis(
        "Rate ratio per standard deviation",
        np.r_[ranked[["estimate", "lower", "upper"]].to_numpy().ravel(), 1],
    )
    height = 105 + len(terms) * max(25, 13 * len(fits))
    return Chart("Rate ratios", about, axis, Axis(rows=_shortened(terms)), marks, height)


def observed_against_fitted(release: Release, region: Region) -> Chart | None:
    areas = release.areas.loc[region.design.index].dropna(subset="cases")
    if areas.empty:
        return None
    about = "One dot an area, on square-root scales. Dots should scatter around the diagonal."
    about += " Withheld areas are left out, which leaves a gap." * bool(region.withheld)
    if len(areas) > _MOST_POINTS:
        about += f" A random {_MOST_POINTS:,} of the areas are drawn."
        areas = areas.sample(_MOST_POINTS, random_state=0)
    top = math.sqrt(areas[["cases", "fitted"]].max().max())
    ticks = {
        math.sqrt(n): f"{n:,.0f}" for n in (float(f"{root**2:.1g}") for root in np.linspace(0, top * 0.9, 4))
    }
    ticks = {place: label for place, label in ticks.items() if place <= top and (place == 0 or place >= 1)}
    hover = [
        f"{name}: {style.brief(cases)} observed, {style.number(fitted)} fitted"
        for name, cases, fitted in areas[["id", "cases", "fitted"]].to_numpy()
    ]
    marks = [
        Mark("dashes", [0, top], [0, top], style.MUTED),
        Mark("dots", np.sqrt(areas["fitted"]), np.sqrt(areas["cases"]), hover=hover),
    ]
    return Chart(
        "Observed against fitted", about, Axis("Fitted cases", ticks=ticks), Axis("Cases", ticks=ticks), marks
    )


def coefficient_path(fit: Fit) -> Chart | None:
    grid = _last_stage(fit)
    if grid is None:
        return None
    best = grid[grid["chosen"]].iloc[0]
    rows = grid[grid["lambda2"] == best["lambda2"]].sort_values("lambda1")
    path = fit.path_coefficients.loc[rows.index]
    others = [term for term in fit.terms.index if term not in fit.selected and path[term].any()][:_MOST_ROWS]
    lines = [(term, style.GREY, "") for term in others]
    named = zip(fit.selected, _shortened(fit.selected), cycle(style.CATEGORIES))
    lines += [
        (term, colour, label * (len(fit.selected) <= len(style.CATEGORIES))) for term, label, colour in named
    ]
    marks = [
        Mark("line", rows["lambda1"], path[term], colour, name, [term] * len(rows))
        for term, colour, name in lines
    ]
    slopes = np.r_[path[fit.terms.index].to_numpy().ravel(), 0]
    marks.append(Mark("dashes", [best["lambda1"]] * 2, [slopes.min(), slopes.max()], style.MUTED))
    about = (
        f"Penalised coefficients as the penalty grows, at λ₂ = {style.brief(best['lambda2'])}. Those that last "
        "longest have most support. The dashed line is the chosen penalty; grey lines were not selected."
    )
    return Chart("Coefficient path", about, _penalty_axis(rows), Axis("Log rate ratio per SD"), marks)


def criterion(fit: Fit) -> Chart | None:
    grid = _last_stage(fit)
    if grid is None:
        return None
    grid = grid[np.isfinite(grid["criterion"])].sort_values("lambda1")
    groups = grid.groupby("lambda2")
    marks = []
    for (mix, rows), colour in zip(groups, style.blend(style.SEQUENTIAL[2:], len(groups)), strict=True):
        name = f"λ₂ = {style.brief(mix)}"
        hover = [f"{name}, covariates in the model: {size}" for size in rows["size"]]
        marks.append(
            Mark("line", rows["lambda1"], rows["criterion"], colour, name * (len(groups) <= 8), hover)
        )
    best = grid[grid["chosen"]]
    marks.append(Mark("points", best["lambda1"], best["criterion"], style.AMBER, "Chosen"))
    about = "The score of the model at each pair of penalties; lower is better. A flat bottom means several do as well."
    return Chart("Criterion over the penalties", about, _penalty_axis(grid), Axis("Criterion"), marks)


def correlation(fit: Fit) -> Chart | None:
    if math.isnan(fit.range):
        return None
    distances = np.linspace(0, min(fit.diameter, 6 * fit.range), 120)
    values = model.correlation_at(fit, distances)
    hover = [f"{value:.2f} at {style.number(km)} km" for km, value in zip(distances, values, strict=True)]
    marks = [
        Mark("dashes", distances[[0, -1]], [0, 0], style.GREY),
        Mark("line", distances, values, hover=hover),
    ]
    about = "How alike the unexplained risk of two areas is, by the distance between them, as fitted."
    return Chart("Correlation against distance", about, Axis("Distance, km"), Axis("Correlation"), marks)


def selection_frequencies(fit: Fit) -> Chart | None:
    table = effects(fit).dropna(subset="frequency").sort_values("frequency", ascending=False, kind="stable")
    if table.empty or fit.options.method == "full":
        return None
    table = table.head(_MOST_ROWS).assign(row=lambda shown: np.arange(len(shown)))
    marks = []
    for selected, part in table.groupby("selected", sort=False):
        colour, name = (style.TEAL, "Selected") if selected else (style.GREY, "Not selected")
        bars = _boxes(0 * part["row"], part["frequency"], part["row"] - 0.33, part["row"] + 0.33)
        marks.append(Mark("shapes", *bars, colour, name))
    marks.append(Mark("dashes", [1, 1], [-0.5, len(table) - 0.5], style.GREY))
    axis = Axis("Share of replicates", ticks={share: f"{share:.0%}" for share in (0, 0.25, 0.5, 0.75, 1)})
    about = "How often each covariate was selected when the whole analysis was repeated on simulated counts."
    rows = Axis(rows=_shortened(table.index))
    return Chart("Selection frequencies", about, axis, rows, marks, max(300, 95 + 17 * len(table)))


def term_distribution(fit: Fit, term: str) -> Chart:
    draws = fit.replicates[term].to_numpy()
    about = "The rate ratio in each replicate. Replicates that did not select the covariate stand at 1."
    return _distribution(
        term, "Rate ratio per SD", about, draws[draws != 0], fit.coefficients[term], int((draws == 0).sum())
    )


def parameter_distribution(fit: Fit, name: str) -> Chart:
    draws = fit.theta_replicates[name].to_numpy()
    about = (
        "The estimate in each replicate. A wide or lopsided spread means that the data say little about it."
    )
    return _distribution(
        PARAMETERS[name], PARAMETERS[name], about, np.log(draws[draws > 0]), math.log(getattr(fit, name)), 0
    )


def held_out_gains(region: Region) -> Chart | None:
    if not region.held_out or not region.held_out.gains:
        return None
    gains = np.array(region.held_out.gains)
    blocks = np.arange(1, len(gains) + 1)
    marks = [
        Mark("dashes", [0.5, len(gains) + 0.5], [0, 0], style.MUTED),
        Mark("shapes", *_boxes(blocks - 0.35, blocks + 0.35, 0 * gains, gains)),
    ]
    about = "Above zero, the covariates helped to predict a block of areas that the fit had not seen."
    axis = Axis("Block", ticks={float(block): str(block) for block in blocks})
    return Chart("Held-out prediction", about, axis, Axis("Gain in log score"), marks)


def diagnostic_charts(release: Release, region: Region) -> dict[str, Chart]:
    """Those that the region's method has, by a name that is safe for a file."""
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
    found = {f"bootstrap-{fit.terms.index.get_loc(term) + 1}": term_distribution(fit, term) for term in terms}
    return found | {f"bootstrap-{name}": parameter_distribution(fit, name) for name in fit.theta_replicates}


def _distribution(name: str, unit: str, about: str, logs: np.ndarray, estimate: float, dropped: int) -> Chart:
    span = np.r_[logs, estimate, [0] * bool(dropped)]
    margin = max(np.ptp(span) * 0.02, 0.005)
    counts, edges = np.histogram(logs, 30, (span.min() - margin, span.max() + margin))
    marks = [
        Mark("shapes", *_boxes(np.exp(edges[:-1]), np.exp(edges[1:]), 0 * counts, counts), name="Replicates")
    ]
    if dropped:
        left, right = np.exp(np.array([-0.3, 0.3]) * (edges[1] - edges[0]))
        marks.append(Mark("shapes", *_boxes([left], [right], [0], [dropped]), style.GREY, "Not selected"))
    top = max(counts.max(), dropped) * 1.05
    marks.append(Mark("dashes", [math.exp(estimate)] * 2, [0, top], style.AMBER, "Estimate"))
    title = f"Bootstrap: {_shortened([name])[0]}"
    return Chart(title, about, _log_axis(unit, np.exp(edges)), Axis("Replicates"), marks)


def _last_stage(fit: Fit) -> pd.DataFrame | None:
    """The grid in which the final choice was made, if there was a choice."""
    if fit.path.empty or not fit.path["chosen"].any():
        return None
    grid = fit.path[fit.path["stage"] == fit.path.loc[fit.path["chosen"], "stage"].max()]
    return grid if grid["lambda1"].nunique() > 1 else None


def _penalty_axis(grid: pd.DataFrame) -> Axis:
    return (
        _log_axis("Penalty λ₁", grid["lambda1"].to_numpy())
        if (grid["lambda1"] > 0).all()
        else Axis("Penalty λ₁")
    )


def _log_axis(title: str, values: np.ndarray) -> Axis:
    """With round ticks in plain numbers, however narrow or wide the span."""
    values = values[np.isfinite(values) & (values > 0)]
    low, high = values.min() / 1.01, values.max() * 1.01
    if high / low < 2:
        rough = (high - low) / 6
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= rough)
        ticks = (step * np.arange(math.ceil(low / step), high / step)).tolist()
    else:
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        multiples = next(each for span, each in _TICK_MULTIPLES.items() if high / low < span)
        ticks = [multiple * 10.0**decade for decade in decades for multiple in multiples]
        ticks = [tick for tick in ticks if low <= tick <= high][:: 1 + len(decades) // 9]
    return Axis(title, log=True, ticks={tick: style.brief(tick, 4) for tick in ticks})


def _strokes(*corners: ArrayLike) -> np.ndarray:
    columns = [np.asarray(corner, dtype=float) for corner in corners]
    return np.column_stack([*columns, np.full(len(columns[0]), np.nan)]).ravel()


def _boxes(
    left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    return _strokes(left, right, right, left, left), _strokes(bottom, bottom, top, top, bottom)


def _shortened(names: Sequence[str]) -> list[str]:
    """Long names lose their middle: agencies' names differ at the end."""
    half = _LONGEST_LABEL // 2
    return [name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}" for name in names]
