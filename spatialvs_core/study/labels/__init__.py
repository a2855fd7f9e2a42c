"""What a label says: a period, an age band, a total, or the period and stratum in a column's name."""
