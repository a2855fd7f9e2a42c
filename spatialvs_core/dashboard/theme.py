"""The dashboard's colours and type."""

from pathlib import Path

from ..results.style import AMBER, INK, TEAL

SURFACE = "#f4f7f8"
BORDER = "#d9e1e4"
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
    "theme.borderColor": BORDER,
    "theme.orangeColor": AMBER,
    "theme.blueColor": TEAL,
    "theme.font": FONT,
    "theme.baseFontSize": 15,
    "theme.headingFontSizes": ["1.75rem", "1.35rem", "1.15rem", "1rem", "1rem", "1rem"],
    "theme.headingFontWeights": [650, 600, 600, 600, 600, 600],
    "theme.metricValueFontSize": "1.6rem",
    "theme.baseRadius": "0.4rem",
    "theme.showWidgetBorder": True,
}
