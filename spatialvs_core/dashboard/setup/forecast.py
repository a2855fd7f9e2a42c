"""How far ahead to forecast, and how far back to test that."""

import streamlit as st

from ...forecasts.requirements import horizons_of, tested_periods
from ...settings import MOST_HORIZONS
from ...study.errors import counted
from .draft import Draft


def forecast_controls(draft: Draft) -> None:
    """Draw the boxes for the periods to forecast and to test on, if forecasts or alerts are asked for."""
    settings = draft.settings
    if not settings.looks_ahead or not draft.data.over_time:
        return
    study = draft.public(draft.study(split=False))
    unit, usual = study.time.unit, settings.but(forecast=None, backtest=None)
    ahead, back = st.columns(2)
    with ahead:
        draft.field(
            st.number_input,
            "Periods to forecast",
            "forecast",
            min_value=1,
            step=1,
            max_value=MOST_HORIZONS,
            placeholder=counted(horizons_of(study.time, usual), unit),
            help="The further ahead, the wider the ranges.",
        )
    with back:
        draft.field(
            st.number_input,
            "Past periods to test it on",
            "backtest",
            min_value=0,
            step=1,
            placeholder=counted(tested_periods(study, usual), unit),
            help="Each is forecast from the periods before it alone, and compared with simple rules.",
        )
