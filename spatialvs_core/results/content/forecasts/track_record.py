"""How well the same way of forecasting did on the last periods, beside simple rules."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ....forecasts.backtest import MODEL
from ....model.forecast.baselines import LAST_VALUE, USUAL, USUAL_YEARS
from ....study.errors import counted
from ... import style
from ...caching import cached_per_release
from ...privacy.release import Release
from .by_place import outlook_of

BETTER, UNCLEAR, NO_BETTER = "better", "unclear", "no better"
_CHANCE_OF_LUCK = 0.05
# Limits are called too narrow if they failed this many times as often as they should, and in this many counts.
_TOO_OFTEN, _FEWEST_FAILURES = 2.0, 8
HINTS = {
    "Typical miss": "How far an area's count was from the middle of its forecast, on average, in cases.",
    "Log score": "How surprising the counts were to the forecast. Lower is better.",
    "RPS": "The ranked probability score: the miss in cases, allowing for the forecast's spread. Lower is better.",
}


def rule_names(release: Release) -> dict[str, str]:
    """What each way of forecasting is called in a sentence."""
    unit = release.time.unit
    usual = f"the average of the last {USUAL_YEARS} {unit}s"
    if release.time.periods_a_year or unit == "day":
        usual = f"the usual count for the {'day of the week' if unit == 'day' else 'time of year'}"
    return {MODEL: "this forecast", LAST_VALUE: "repeating the latest count", USUAL: usual}


@cached_per_release
def record_of(release: Release) -> pd.DataFrame:
    """For each `horizon` and `rule`: `periods` and `counts` tested, and the mean `miss`, `log_score`, `rps` and `held`.

    A simple rule's `verdict` says whether the model was `BETTER` than it, or `NO_BETTER`, or that this is `UNCLEAR`.
    """
    scores = outlook_of(release).backtest
    scores = scores.assign(
        miss=np.maximum(scores["cases"] - scores["median"], scores["median"] - scores["cases_upper"]).clip(
            lower=0
        ),
        held=(scores["cases_upper"] >= scores["lower"]) & (scores["cases"] <= scores["upper"]),
    )
    means = {name: (name, "mean") for name in ("miss", "log_score", "rps", "held")}
    record = scores.groupby(["horizon", "rule"]).agg(
        periods=("time", "nunique"), counts=("time", "size"), **means
    )
    by_period = scores.groupby(["horizon", "rule", "time"])[["log_score", "rps"]].mean()
    verdicts = [
        ""
        if rule == MODEL
        else _verdict(by_period.loc[horizon, rule] - by_period.loc[horizon, MODEL], horizon)
        for horizon, rule in record.index
    ]
    record = record.assign(verdict=verdicts).reset_index()
    order = {rule: place for place, rule in enumerate(rule_names(release))}
    return record.sort_values(["horizon", "rule"], key=lambda it: it.map(order) if it.name == "rule" else it)


def _verdict(leads: pd.DataFrame, horizon: int) -> str:
    """Whether the model beat a simple rule, from its lead in each period.

    Leads run in spells, so they are tested as means of blocks of periods.
    """
    if leads["log_score"].mean() <= 0:
        return NO_BETTER
    block = max(horizon, round(len(leads) ** (1 / 3)))
    blocks = leads["log_score"].groupby(np.arange(len(leads)) // block).mean()
    if len(blocks) < 2 or leads["rps"].mean() <= 0:
        return UNCLEAR
    needed = stdtrit(len(blocks) - 1, 1 - _CHANCE_OF_LUCK) * blocks.std() / np.sqrt(len(blocks))
    return BETTER if leads["log_score"].mean() > needed else UNCLEAR


def record_sentences(release: Release) -> list[str]:
    """How past forecasts did. The first sentence is on those of one period ahead, and may stand alone."""
    record, unit, names = record_of(release), release.time.unit, rule_names(release)
    if record.empty:
        return [
            "This way of forecasting has not been tried on the study's own past, so how well it does is not known."
        ]
    nearest = record[record["horizon"] == 1].set_index("rule")
    own, rules = nearest.loc[MODEL], nearest.drop(MODEL)
    phrases = {NO_BETTER: "no better than", UNCLEAR: "not clearly better than", BETTER: "better than"}
    compared = [
        f"{phrase} {(' and than ' if verdict == BETTER else ' or ').join(names[rule] for rule in alike)}"
        for verdict, phrase in phrases.items()
        if len(alike := rules.index[rules["verdict"] == verdict])
    ]
    tried = f"Tried on the last {counted(int(own['periods']), unit).removeprefix('1 ')}, one {unit} ahead,"
    level, held = release.settings.model.level, style.percent(own["held"])
    first = f"{tried} it was {', though '.join(compared)}, and" if compared else tried
    first += f" its {level:.0%} ranges held {held} of the areas' counts"
    failed = 1 - own["held"]
    if failed > _TOO_OFTEN * (1 - level) and failed * own["counts"] >= _FEWEST_FAILURES:
        first += ", so take them as too narrow"
    said = [f"{first}."]
    lost = record.loc[(record["verdict"] == NO_BETTER) & (record["horizon"] > 1), "horizon"].unique()
    if len(lost):
        said.append(
            f"At {style.listed([str(it) for it in lost])} {unit}s ahead it was no better than a simple rule."
        )
    if (tested := record["horizon"].max()) < outlook_of(release).horizons:
        said.append(f"Forecasts of more than {counted(int(tested), unit)} ahead were not tested.")
    return said


def shown_record(release: Release) -> pd.DataFrame:
    """The record as text."""
    record, unit, names = record_of(release), release.time.unit, rule_names(release)
    verdicts = {"": "", BETTER: "Better", UNCLEAR: "Not clearly better", NO_BETTER: "No better"}
    columns = {
        "Ahead": [
            counted(horizon, unit) if rule == MODEL else ""
            for horizon, rule in record[["horizon", "rule"]].to_numpy()
        ],
        "Way of forecasting": [names[rule].capitalize() for rule in record["rule"]],
        "Typical miss": [style.number(it) for it in record["miss"]],
        f"{release.settings.model.level:.0%} range held": [style.percent(it) for it in record["held"]],
        "Log score": [f"{it:.3f}" for it in record["log_score"]],
        "RPS": [style.number(it) for it in record["rps"]],
        "Against it, this forecast is": [verdicts[it] for it in record["verdict"]],
    }
    return pd.DataFrame(columns, record["rule"] == MODEL)


def about_record(release: Release) -> str:
    """How to read `shown_record`."""
    past = outlook_of(release).backtest
    text = (
        "The figures are means over the areas. For the miss, in cases, and for both scores, lower is better. "
        "The scores judge a forecast's whole range, so they punish both false certainty and vagueness."
    )
    if (past["cases"] < past["cases_upper"]).any():
        text += (
            " A count that is known only as a range gets the benefit of the doubt, under every rule alike."
        )
    return text
