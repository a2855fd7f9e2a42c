"""Studies, runs and the queue, in the data folder."""
