"""The outcome of a simulation: stored, put in words, and charted."""

import json
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd

from ...study import InputError
from .. import style
from .charts import Chart, ChartAxis, Mark

VERSION = 1
_FILE = "simulation.json"
_USUAL_POWER = 0.8


def save_simulation(table: pd.DataFrame, folder: Path) -> None:
    """Store a simulation's table in the new `folder`."""
    folder.mkdir()
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    (folder / _FILE).write_text(json.dumps({"version": VERSION, "rows": rows}), encoding="utf-8")


def open_simulation(folder: Path) -> pd.DataFrame:
    """Read what `save_simulation` stored. Raises InputError if it is damaged or from a newer version."""
    try:
        stored = json.loads((folder / _FILE).read_text(encoding="utf-8"))
        version, table = stored["version"], pd.DataFrame(stored["rows"])
    except (OSError, ValueError, KeyError) as error:
        raise InputError("This simulation's stored outcome is damaged. Run it again.") from error
    if version > VERSION:
        raise InputError("This simulation was saved by a newer version of SpatialVS. Upgrade to open it.")
    return table.astype({name: float for name in table if table[name].isna().all()})


def is_power(table: pd.DataFrame) -> bool:
    """Whether the table is of a real study's power, and not of the paper's designs."""
    return "rate_ratio" in table


def sentences(table: pd.DataFrame) -> list[str]:
    """The outcome in a few plain sentences."""
    lines = [
        _power_sentence(method, rows) if is_power(table) else _paper_sentence(method, rows)
        for method, rows in _by_method(table)
    ]
    if failed := table["failed"].sum():
        lines.append(
            f"{failed:,} of {table['trials'].sum():,} trials failed or did not converge. They are counted."
        )
    return lines


def chart(table: pd.DataFrame) -> Chart:
    return _power_chart(table) if is_power(table) else _paper_chart(table)


def _by_method(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    names = table["method"]
    if not is_power(table):
        spatial_too = names.isin(names[table["correlation"] != "none"])
        names = names.where(~spatial_too | (table["correlation"] != "none"), names + " without correlation")
    return [(str(name), rows) for name, rows in table.groupby(names, sort=False)]


def _power_sentence(method: str, rows: pd.DataFrame) -> str:
    covariate, null = rows["covariate"].iloc[0], rows[rows["rate_ratio"] == 1].iloc[0]
    effects = rows[rows["rate_ratio"] != 1].sort_values(
        "rate_ratio", key=lambda ratios: np.abs(np.log(ratios))
    )
    chance = f"With no effect it was selected in {style.percent(null['detected'])} of trials."
    if (enough := effects[effects["detected"] >= _USUAL_POWER]).empty:
        return (
            f"{method} found none of these effects of {covariate} in 80% of trials. Try larger ones. {chance}"
        )
    ratio, share = enough.iloc[0][["rate_ratio", "detected"]]
    return (
        f"The smallest of these effects of {covariate} that {method} finds at least 80% of the time is a rate "
        f"ratio of {ratio:g} per standard deviation ({style.percent(share)} of trials). {chance}"
    )


def _paper_sentence(method: str, rows: pd.DataFrame) -> str:
    error = np.sqrt((rows["mistakes_se"] ** 2).sum())
    over = f", summed over {len(rows)} settings" if len(rows) > 1 else ""
    ours = f"{method}: {rows['mistakes'].sum():.2f} ± {error:.2f} false or missed covariates a trial{over}."
    if rows["paper_mistakes"].isna().any():
        return ours
    return f"{ours} The paper's {rows['paper_method'].iloc[0]} has {rows['paper_mistakes'].sum():.2f}."


def _power_chart(table: pd.DataFrame) -> Chart:
    span = [table["rate_ratio"].min(), table["rate_ratio"].max()]
    marks = [Mark("dashes", span, [100 * _USUAL_POWER] * 2, style.MUTED)]
    for (method, rows), colour in zip(_by_method(table), cycle(style.CATEGORIES)):
        x, y = rows["rate_ratio"], 100 * rows["detected"]
        hover = [f"Rate ratio {ratio:g}: {share:.0f}%" for ratio, share in zip(x, y, strict=True)]
        marks += [Mark("line", x, y, colour), Mark("points", x, y, colour, method, hover)]
    return Chart(
        "Chance of selecting the covariate",
        "The share of synthetic studies in which it was selected. The dashed line is the customary 80%.",
        ChartAxis("True rate ratio per standard deviation"),
        ChartAxis("Selected, % of trials"),
        marks,
        height=360,
    )


def _paper_chart(table: pd.DataFrame) -> Chart:
    labels = (
        "Table "
        + table["table"].astype(str)
        + (", case " + table["case"].astype(str)).replace(", case 0", "")
    )
    settings, methods, marks = list(dict.fromkeys(labels)), _by_method(table), []
    for position, ((method, rows), colour) in enumerate(zip(methods, cycle(style.CATEGORIES))):
        y = labels[rows.index].map(settings.index) + (position - (len(methods) - 1) / 2) * 0.6 / len(methods)
        marks.append(
            Mark("points", rows["mistakes"], y, colour, method, [f"{x:.2f}" for x in rows["mistakes"]])
        )
        if (known := rows["paper_mistakes"].notna()).any():
            paper, name = (
                rows.loc[known, "paper_mistakes"],
                f"paper's {rows.loc[known, 'paper_method'].iloc[0]}",
            )
            marks.append(Mark("rings", paper, y[known], colour, name, [f"Paper: {x:.2f}" for x in paper]))
    return Chart(
        "Mistakes a trial",
        "Covariates wrongly selected plus covariates missed; fewer is better. Rings are the paper's figures.",
        ChartAxis("False plus missed covariates"),
        ChartAxis(rows=settings),
        marks,
        height=140 + len(settings) * (14 + 6 * len(methods)),
    )
