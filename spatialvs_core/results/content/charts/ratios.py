"""Charts of what the covariates do."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd

from ....model import Fit
from ... import style
from ..effects import effects, interval_text, level_text
from .marks import MOST_ROWS, Axis, Chart, Mark, log_axis, shortened, strokes


def forest(fits: Mapping[str, Fit]) -> Chart:
    """Rate ratios with their intervals, for one fit or for several, by name, side by side."""
    tables = {name: effects(fit) for name, fit in fits.items()}
    ranked = pd.concat(tables.values()).sort_values("selected", ascending=False, kind="stable")
    several = len(fits) > 1
    terms = list(dict.fromkeys(ranked.index[ranked["selected"]] if several else ranked.index))[:MOST_ROWS]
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
                Mark("line", strokes(part["lower"], part["upper"]), strokes(part["row"], part["row"]), ink)
            )
            marks.append(
                Mark("points" if selected else "rings", part["estimate"], part["row"], ink, label, hover)
            )
    level = level_text(next(iter(fits.values())))
    about = "Right of the dashed line, a higher value goes with a higher rate."
    about += f" Lines are {level} bootstrap intervals." * bool(ranked["lower"].notna().any())
    if len(set(ranked.index)) > len(terms) == MOST_ROWS:
        about += f" Only the first {MOST_ROWS} covariates are drawn."
    axis = log_axis(
        "Rate ratio per standard deviation",
        np.r_[ranked[["estimate", "lower", "upper"]].to_numpy().ravel(), 1],
    )
    height = 105 + len(terms) * max(25, 13 * len(fits))
    return Chart("Rate ratios", about, axis, Axis(rows=shortened(terms)), marks, height)
