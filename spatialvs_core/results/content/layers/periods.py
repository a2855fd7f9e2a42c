"""Maps over time: a layer for each period, each area's trend, and one area's curve."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....model.inference.over_time.directions import FALLING, RISING
from ... import style
from ...privacy.release import RATE_PER, Release
from ..charts import Chart, ChartAxis, Mark
from ..charts.marks import MOST_MARKED_PERIODS
from ..choropleth import Classes, MapLayer, Outline
from ..effects import level_text
from .base import NO_ESTIMATE, Map, count_texts, layers_from_columns


def period_layers(release: Release, map_: Map, classes: Classes | None) -> list[MapLayer]:
    """A layer for every period, on one scale."""
    (column,), periods = map_.columns, release.periods
    per_person = RATE_PER / periods["population"]
    periods = periods.assign(
        incidence=periods["cases"].where(periods["cases"] == periods["cases_upper"]) * per_person,
        fitted_incidence=periods["fitted"] * per_person,
    )
    areas, labels = release.areas.index, release.time.labels
    cells = pd.MultiIndex.from_product([range(len(labels)), areas])
    grid = periods.set_index(["time", "area"]).reindex(cells).droplevel(0)
    sources = {
        label: (grid.iloc[time * len(areas) : (time + 1) * len(areas)], column)
        for time, label in enumerate(labels)
    }
    return layers_from_columns(release, map_, classes, sources, f"No data that {release.time.unit}")


def trend_layers(release: Release, map_: Map, classes: Classes | None) -> list[MapLayer]:
    """The long or the recent trend, with an outline around the areas that have a direction."""
    (column,), areas = map_.columns, release.areas_per(release.trend_unit())
    (layer,) = layers_from_columns(release, map_, classes, {map_.title: (areas, column)}, NO_ESTIMATE)
    directions = areas[column.replace("trend", "direction")]

    def make_texts() -> list[str]:
        limits = (areas[f"{column}_{end}"].tolist() for end in ("lower", "upper"))
        return [
            text if np.isnan(low) else f"{text} ({style.change(low)} to {style.change(high)}), {direction}"
            for text, low, high, direction in zip(layer.texts, *limits, directions, strict=True)
        ]

    outlines = tuple(
        Outline(rows, dashed=direction == FALLING)
        for direction in (RISING, FALLING)
        if (rows := np.flatnonzero(directions == direction)).size
    )
    return [
        replace(
            layer,
            make_texts=make_texts,
            outlines=outlines,
            outline_label="Clearly rising",
            dashed_label="Clearly falling",
        )
    ]


def area_curve(release: Release, area: int) -> Chart | None:
    """One area's counts in each period, with what the model fits and its band."""
    if not release.time.over_time:
        return None
    labels, unit = release.time.labels, release.time.unit
    rows = release.periods[release.periods["area"] == area].set_index("time").reindex(range(len(labels)))
    if rows["relative_risk"].isna().all() and rows["cases"].isna().all():
        return None
    time = rows.index.to_numpy(float)
    middle, low, high = (rows[f"relative_risk{end}"] * rows["expected"] for end in ("", "_lower", "_upper"))
    hover = [
        f"{label}: {count or 'no'} cases; relative risk {style.ratio(risk)} ({style.ratio(a)} to {style.ratio(b)})"
        for label, count, risk, a, b in zip(
            labels,
            count_texts(rows),
            *(rows[f"relative_risk{end}"] for end in ("", "_lower", "_upper")),
            strict=True,
        )
    ]
    # Each unbroken run of periods has a band of its own, a little wider than it, so that a run of one shows.
    band = [np.empty((0, 2))]
    for _, run in rows[middle.notna()].groupby(middle.isna().cumsum()):
        positions = np.r_[run.index[0], run.index, run.index[-1]]
        x = positions + np.r_[-0.2, np.zeros(len(run)), 0.2]
        band += [np.c_[x, low[positions]], np.c_[x, high[positions]][::-1], np.full((1, 2), np.nan)]
    censored = rows["cases_upper"] > rows["cases"]
    spans = np.c_[rows["cases"], rows["cases_upper"], time * np.nan][censored].ravel()
    level, edge = level_text(release.regions[0].fit), np.concatenate(band)
    marks = [
        Mark("band", edge[:, 0], edge[:, 1], style.TEAL, f"{level} band"),
        Mark("dashes", time, rows["expected"], style.MUTED, "Expected"),
        Mark("line", time, middle, style.TEAL, "Fitted", hover),
        Mark(
            "line",
            np.repeat(time[censored], 3),
            spans,
            style.AMBER,
            "Range of cases" if censored.any() else "",
        ),
        Mark(
            "dots" if len(labels) > MOST_MARKED_PERIODS else "rings",
            time,
            rows["cases"].mask(censored),
            style.INK,
            "Cases",
            hover,
        ),
        Mark("line", [0], [0]),  # Counts are read from zero.
    ]
    about = f"Gaps are {unit}s that are withheld or have no data." if rows["cases"].isna().any() else ""
    ticks = {float(period): labels[period] for period in range(0, len(labels), 1 + len(labels) // 6)}
    return Chart(f"Cases each {unit}", about, ChartAxis(ticks=ticks), ChartAxis(), marks, height=220)
