"""The dashboard's colours and type."""

from pathlib import Path

from ..results.style import AMBER, INK, TEAL

SURFACE = "#f4f7f8"
# 3:1 against the page. The style sheet lightens the borders that only group things.
CONTROL_BORDER = "#828f9a"
# Text on the tint of its own colour, as in alerts and badges, at 4.5:1 or more.
TINTED_TEXT = {
    "red": "#a8281b",
    "orange": "#7a4210",
    "yellow": "#7a4210",
    "green": "#176236",
    "blue": TEAL,
    "gray": "#52606d",
}
FONT = "system-ui, Segoe UI, Roboto, Helvetica Neue, Arial, sans-serif"

STYLE_SHEET = Path(__file__).with_name("theme.css")
LOGO = Path(__file__).with_name("logo.svg")

STREAMLIT_OPTIONS = {
    "theme.base": "light",
    "theme.primaryColor": TEAL,
    "theme.backgroundColor": "#ffffff",
    "theme.secondaryBackgroundColor": SURFACE,
    "theme.textColor": INK,
    "theme.linkColor": TEAL,
    "theme.borderColor": CONTROL_BORDER,
    "theme.orangeColor": AMBER,
    "theme.blueColor": TEAL,
    **{f"theme.{name}TextColor": colour for name, colour in TINTED_TEXT.items()},
    "theme.font": FONT,
    "theme.baseFontSize": 15,
    "theme.headingFontSizes": ["1.75rem", "1.35rem", "1.15rem", "1rem", "1rem", "1rem"],
    "theme.headingFontWeights": [650, 600, 600, 600, 600, 600],
    "theme.metricValueFontSize": "1.6rem",
    "theme.baseRadius": "0.4rem",
    "theme.showWidgetBorder": True,
}
