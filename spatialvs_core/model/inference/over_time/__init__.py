"""The levels of periods and groups, the seasonal curve, and the trends of the region and of each area."""
