"""Kulldorff's scan for circles of areas, and runs of periods, with more cases than a baseline expects."""
