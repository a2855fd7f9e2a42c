"""Carries runs out, each in a process of its own."""
