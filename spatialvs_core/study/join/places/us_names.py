"""The names behind the US Census Bureau's codes, which most files of tracts do not have."""

from functools import cache
from importlib.resources import files


@cache
def state_names() -> dict[str, str]:
    """The name of each state, by its two-digit code."""
    return {state[:2]: state[3:] for state, *_ in _lines()}


@cache
def county_names() -> dict[str, str]:
    """The name of each county, by its five-digit code."""
    return {state[:2] + county[:3]: county[4:] for state, *counties in _lines() for county in counties}


def _lines() -> list[list[str]]:
    text = (files(__package__) / "us_counties.txt").read_text("utf-8")
    return [line.split("|") for line in text.splitlines() if not line.startswith("#")]
