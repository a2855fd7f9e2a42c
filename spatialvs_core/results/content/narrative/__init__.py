"""A release in plain sentences."""

from .findings import Answer, answer
from .methods import CITATION, methods_paragraph, model_summary, record_text
from .notes import (
    EFFECT_MAPS,
    facts,
    held_out_text,
    intervals_text,
    protection_text,
    ratios_text,
    reading_notes,
    region_title,
    settings_text,
    span_text,
)

__all__ = [
    "CITATION",
    "EFFECT_MAPS",
    "Answer",
    "answer",
    "facts",
    "held_out_text",
    "intervals_text",
    "methods_paragraph",
    "model_summary",
    "protection_text",
    "ratios_text",
    "reading_notes",
    "record_text",
    "region_title",
    "settings_text",
    "span_text",
]
