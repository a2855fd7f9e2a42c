"""What comes next in a study over time, how well that was foreseen before, and whether the latest period is unusual."""
