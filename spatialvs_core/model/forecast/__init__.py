"""Forecasts of each area's counts, by a filter that goes forward one period at a time."""
