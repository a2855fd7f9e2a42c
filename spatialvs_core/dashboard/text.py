"""Shows users' text as it is. Streamlit reads labels, headings and alerts as Markdown unless they are escaped."""

import re

import streamlit as st

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds links, emoji and arrows after escapes are undone, so an unseen character breaks those up.
_STILL_ACTIVE = re.compile(
    r"(?<=:)(?=[\w/+-]+:|//)|(?<=@)(?=\w)|(?<=www)(?=\.)|(?<=[-<>~])(?=[->=])", re.IGNORECASE
)
_WORD_JOINER = "\u2060"


def literal(text: object) -> str:
    """Markdown that shows `text` exactly, on one line. For any label, option, help or heading."""
    line = _STILL_ACTIVE.sub(_WORD_JOINER, " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)


def literal_lines(text: object) -> str:
    """As `literal`, keeping the line breaks."""
    return "  \n".join(literal(line) for line in str(text).splitlines() if line.strip())


def error(text: object) -> None:
    st.error(literal_lines(text), icon=":material/error:")


def warning(text: object) -> None:
    st.warning(literal_lines(text), icon=":material/warning:")


def info(text: object) -> None:
    st.info(literal_lines(text), icon=":material/info:")


def success(text: object) -> None:
    st.success(literal_lines(text), icon=":material/check_circle:")


def duration(seconds: float) -> str:
    """A length of time in words, such as "40 s" or "3 min", rounded as an estimate should be."""
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"
