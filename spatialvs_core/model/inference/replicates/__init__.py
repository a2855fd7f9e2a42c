"""The bootstrap: new counts, a selection on each, and the intervals and stand-ins that they show."""
