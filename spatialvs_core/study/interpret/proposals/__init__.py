"""What the Data page proposes for the role of each file and column, for the user to confirm or change."""

from .column_roles import guess_columns, periods_offered
from .file_roles import guess_files, holds_shapes, main_files, with_boundaries, without_stale_answers
from .regions import describe_values, has_virginia_columns, region_column, split_columns, virginia_code_column

__all__ = [
    "describe_values",
    "guess_columns",
    "guess_files",
    "has_virginia_columns",
    "holds_shapes",
    "main_files",
    "periods_offered",
    "region_column",
    "split_columns",
    "virginia_code_column",
    "with_boundaries",
    "without_stale_answers",
]
