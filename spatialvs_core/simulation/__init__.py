"""Synthetic studies with a known truth, and trials that fit them."""

from .designs import GRID_TABLES, Design, GridDesign, StudyDesign, paper_figures, sampled_design
from .trials import Summary, Trial, mean_and_error, summarise

__all__ = [
    "GRID_TABLES",
    "Design",
    "GridDesign",
    "StudyDesign",
    "Summary",
    "Trial",
    "mean_and_error",
    "paper_figures",
    "sampled_design",
    "summarise",
]
