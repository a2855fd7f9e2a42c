"""Charts of rate ratios: of covariates, curves, periods, seasons and groups."""

import calendar
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from ....model import Fit
from ... import style
from ...privacy.release import Region, Release
from ..effects import LIMITS, effects, level_text, ratio_text
from ..seasons import average_text, names_in_year, season_table
from .marks import MOST_MARKED_PERIODS, MOST_ROWS, Chart, ChartAxis, Mark, band, log_axis, shortened, strokes

_MOST_PERIOD_TICKS, _MOST_LONG_TICKS = 12, 8


def forest(fit: Fit, *, per_sd: bool = False) -> Chart | None:
    """Each covariate's rate ratio for its step. None if every covariate is a curve."""
    table = effects(fit, if_added=True).query("not curve")
    if table.empty:
        return None
    about = "Right of the dashed line, a higher value goes with a higher rate." + _lines_text(fit, table)
    if len(table) > MOST_ROWS:
        about += f" Only the first {MOST_ROWS} covariates are drawn."
    table = table.head(MOST_ROWS)
    rows, title = shortened(table["label"]), "Rate ratio per standard deviation"
    if not per_sd:
        table = table.assign(**{limit: table[f"real_{limit}"] for limit in LIMITS})
        steps = table["contrast"].unique()
        title = f"Rate ratio {steps[0]}" if len(steps) == 1 else "Rate ratio"
        if len(steps) > 1:
            rows = [f"{row}, {step}" for row, step in zip(rows, shortened(table["contrast"]), strict=True)]
    table, marks = table.assign(row=np.arange(len(table))), []
    for selected, part in table.groupby("selected", sort=False):
        name = "Selected" if selected else "Not selected"
        if not selected and part["added"].any():
            name += ": its effect if added"
        marks += _estimates(part, style.TEAL if selected else style.MUTED, name, filled=selected)
    return _rows_chart("Rate ratios", about, title, table, rows, marks)


def compared(fits: Mapping[str, Fit]) -> Chart | None:
    """The covariates that any of several named fits selected, per standard deviation."""
    tables = {name: effects(fit, if_added=True).query("not curve") for name, fit in fits.items()}
    together = pd.concat(tables.values())
    labels = together.loc[together["selected"], "label"].groupby(level=0, sort=False).first().head(MOST_ROWS)
    if labels.empty:
        return None
    marks = []
    for position, ((name, table), colour) in enumerate(zip(tables.items(), cycle(style.CATEGORIES))):
        table = table[table.index.isin(labels.index)]
        shift = (position - (len(fits) - 1) / 2) * 0.7 / len(fits)
        table = table.assign(row=labels.index.get_indexer(table.index) + shift)
        for place, (selected, part) in enumerate(table.groupby("selected", sort=False)):
            marks += _estimates(part, colour, "" if place else name, filled=selected)
    together = together[together.index.isin(labels.index)]
    about = "Right of the dashed line, a higher value goes with a higher rate. Lines are intervals."
    if not together["selected"].all():
        about += " A ring is a covariate that the run did not select."
    chart = _rows_chart(
        "Rate ratios", about, "Rate ratio per standard deviation", together, shortened(labels), marks
    )
    return replace(chart, height=105 + len(labels) * max(25, 13 * len(fits)))


def curves(release: Release, region: Region) -> dict[str, Chart]:
    """Each curve with its band, by a name that is safe for a file; the selected ones first."""
    fit, found = region.fit, {}
    ranked = fit.curves.sort_values(["selected", "value"], ascending=[False, True])
    for covariate, curve in ranked.groupby("covariate", sort=False):
        words, selected = release.words(covariate), curve["selected"].iloc[0]
        values, ratios = curve["value"].to_numpy(dtype=float), np.exp(curve[LIMITS].astype(float))
        colour = style.TEAL if selected else style.MUTED
        hover = [
            f"{style.short_number(at)}: {ratio_text(*row)}"
            for at, row in zip(values, ratios.to_numpy(), strict=True)
        ]
        marks = [
            band(values, ratios["lower"], ratios["upper"], colour, f"{level_text(fit)} band"),
            Mark("dashes", values[[0, -1]], [1, 1], style.MUTED),
            Mark("line", values, ratios["estimate"], colour, "Estimate", hover),
        ]
        about = "The rate at each value against that at the median, with the other selected covariates held equal."
        if not selected:
            about += " This curve was not selected; it is drawn as if added."
        across = (
            log_axis(words.with_unit, values) if covariate in fit.options.log else ChartAxis(words.with_unit)
        )
        found[f"curve-{release.covariates.columns.get_loc(covariate) + 1}"] = Chart(
            f"Curve: {shortened([words.label])[0]}",
            about,
            across,
            log_axis("Rate ratio", ratios.to_numpy().ravel()),
            marks,
        )
    return found


def period_effects(release: Release, region: Region) -> Chart | None:
    """The whole region's rate in each period. The line breaks where a period is missing."""
    fit, labels = region.fit, release.time.labels
    if fit.period_effects.empty:
        return None
    ratios = np.exp(fit.period_effects[LIMITS].astype(float)).reindex(labels)
    times, seen = np.arange(len(labels)), ratios["estimate"].notna().to_numpy()
    hover = [f"{label}: {ratio_text(*row)}" for label, *row in ratios[seen].itertuples()]
    runs = [run[seen[run]] for run in np.split(times, np.flatnonzero(~seen))]
    # Many points would hide the line, so in a long series it has their texts.
    crowded = len(labels) > MOST_MARKED_PERIODS
    texts = pd.Series(hover, times[seen]).reindex(times, fill_value="").tolist()
    marks = [
        Mark("dashes", times[[0, -1]], [1, 1], style.MUTED),
        *(band(run, ratios["lower"].iloc[run], ratios["upper"].iloc[run]) for run in runs if len(run) > 1),
        *(Mark("line", [run[0]] * 2, ratios.iloc[run[0], 1:]) for run in runs if len(run) == 1),
        Mark("line", times, ratios["estimate"], hover=texts if crowded else ()),
    ]
    if not crowded:
        marks.append(Mark("points", times[seen], ratios["estimate"][seen], hover=hover))
    year = fit.periods_a_year or 1
    every = year * math.ceil(len(labels) / (year * (_MOST_LONG_TICKS if crowded else _MOST_PERIOD_TICKS)))
    across = ChartAxis(
        release.time.unit.capitalize(), ticks={float(time): labels[time] for time in times[::every]}
    )
    about = (
        f"The rate of all the areas together in each {release.time.unit}, against its average over them, with "
        f"its {level_text(fit)} band. A sudden step may be a change in reporting."
    )
    up = log_axis("Rate ratio", np.r_[ratios.to_numpy().ravel(), 1])
    return Chart(f"The rate by {release.time.unit}", about, across, up, marks, height=270)


def seasons(release: Release, region: Region) -> Chart | None:
    """The seasonal curve. Its axis starts at zero: on a log scale the months with no cases would fill the chart."""
    fit, names = region.fit, names_in_year(release.time)
    if fit.seasons.empty:
        return None
    table = season_table(release, region)
    hover = [f"{name}: {ratio_text(*row)}" for *row, name in table.itertuples(index=False)]
    runs = [run for _, run in table.groupby(table.index - np.arange(len(table)))]
    marks = [
        Mark("dashes", [0, len(names) - 1], [1, 1], style.MUTED),
        *(band(run.index, run["lower"], run["upper"]) for run in runs if len(run) > 1),
        *(Mark("line", [run.index[0]] * 2, run[["lower", "upper"]].iloc[0]) for run in runs if len(run) == 1),
        Mark("line", np.arange(len(names)), table["estimate"].reindex(range(len(names)))),
        Mark("points", table.index, table["estimate"], hover=hover),
        Mark("line", [0], [0]),
    ]
    about = (
        f"The rate at each time of a typical year, against {average_text(release, region)}, with its "
        f"{level_text(fit)} band. A single year can peak earlier or later, and much higher or lower."
    )
    across = ChartAxis("Time of year", ticks=_year_ticks(names, dated=bool(release.time.starts)))
    return Chart("The season", about, across, ChartAxis("Times the average"), marks, height=270)


def _year_ticks(names: Sequence[str], *, dated: bool) -> dict[float, str]:
    """The middle of each month or, for longer or undated periods, some of their own names."""
    months = calendar.month_abbr[1:]
    if dated and len(names) >= len(months):
        return {(number + 0.5) * len(names) / len(months) - 0.5: name for number, name in enumerate(months)}
    return {
        float(place): names[place] for place in range(0, len(names), math.ceil(len(names) / _MOST_LONG_TICKS))
    }


def group_effects(region: Region) -> Chart | None:
    """Each group's rate ratio with its interval; None without groups."""
    fit = region.fit
    table = np.exp(fit.group_effects[LIMITS].astype(float)).sort_values("estimate", ascending=False)
    if table.empty:
        return None
    about = (
        "What is left of each group's rate, against the average group, once the rest of the model is allowed for. "
        f"Lines are {level_text(fit)} intervals. Differences may be of reporting rather than of disease."
    )
    if len(table) > MOST_ROWS:
        table = pd.concat([table.head(MOST_ROWS // 2), table.tail(MOST_ROWS // 2)])
        about += f" Only the {MOST_ROWS // 2} highest and lowest are drawn."
    table = table.assign(label=table.index.astype(str), row=np.arange(len(table)))
    marks = _estimates(table, style.TEAL, "", filled=True)
    return _rows_chart("Groups", about, "Rate ratio", table, shortened(table["label"]), marks)


def ratio_charts(release: Release, region: Region) -> dict[str, Chart]:
    """The charts of rate ratios that a region has, by a name that is safe for a file."""
    found = {
        "rate-ratios": forest(region.fit),
        **curves(release, region),
        "periods": period_effects(release, region),
        "seasons": seasons(release, region),
        "groups": group_effects(region),
    }
    return {name: chart for name, chart in found.items() if chart}


def _lines_text(fit: Fit, table: pd.DataFrame) -> str:
    if table["lower"].isna().all():
        return ""
    if fit.interval_kind != "adjusted":
        return f" Lines are {level_text(fit)} bootstrap intervals."
    text = f" Lines are {level_text(fit)} intervals"
    if fit.options.method != "full":
        text += "; those of selected covariates are adjusted for selection"
    return f"{text}."


def _estimates(table: pd.DataFrame, colour: str, name: str, *, filled: bool) -> list[Mark]:
    hover = [f"{label}: {ratio_text(*row)}" for label, *row in table[["label", *LIMITS]].to_numpy()]
    return [
        Mark("line", strokes(table["lower"], table["upper"]), strokes(table["row"], table["row"]), colour),
        Mark("points" if filled else "rings", table["estimate"], table["row"], colour, name, hover),
    ]


def _rows_chart(
    title: str, about: str, unit: str, table: pd.DataFrame, rows: list[str], marks: list[Mark]
) -> Chart:
    axis = log_axis(unit, np.r_[table[LIMITS].to_numpy(dtype=float).ravel(), 1])
    none = Mark("dashes", [1, 1], [-0.5, len(rows) - 0.5], style.MUTED)
    return Chart(title, about, axis, ChartAxis(rows=rows), [none, *marks], 105 + 25 * len(rows))
