"""The uncertainty of each area's fitted count and of sums of areas, and predictions for areas left out."""
