"""Runs other people's programs on the same data, to compare with."""
