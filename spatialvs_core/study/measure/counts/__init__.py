"""From the cells of cases to a count, or a range of counts, for each area and period."""
