"""Synthetic studies with a known truth, the trials that fit them, and their outcome."""

from .plan import SAMPLED_TABLE, Plan, check, run_trials, simulate

__all__ = ["SAMPLED_TABLE", "Plan", "check", "run_trials", "simulate"]
