"""Prints text that the terminal's encoding lacks. On Windows, a redirected stream has a narrow code page."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "spatialvs-nearest"
_PLAIN = {
    "≥": ">=",
    "≤": "<=",
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "±": "+/-",
    "σ": "sigma",
    "λ": "lambda",
}
_PLAIN |= {"“": '"', "”": '"', "‘": "'", "’": "'", "µ": "u", "μ": "u"}


def tolerate_narrow_encodings() -> None:
    """Print the nearest plain text, or else an escape such as \\u6771, in place of ending with an error."""
    codecs.register_error(_HANDLER, _nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _nearest(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _PLAIN.get(letter) or bare or letter.encode("ascii", "backslashreplace").decode(), error.start + 1
