"""What one cell may be: a number, a number with a flag, or a mark that stands where a number is absent."""

import re
import unicodedata

# Patterns match a whole cell as `normalised` gives it, and keep to the syntax that both `re` and Arrow accept.
NO_VALUE = r"|na|n/a|n\.a\.?|nan|<na>|null|\.|no data|missing|not available|#[a-z/0]+[!?]?"
DASH = r"[-‐‒–—―−─ー]+|\(-\)|nil"
MISSING = (
    NO_VALUE
    + rf"|{DASH}|[-–—.:?]+|\(x\)|n|nd|n\.d\.?|none|unknown|unk|nodata|unreliable|unstable|-?inf(inity)?"
    r"|not (applicable|reported|calculated)|(data )?(not available|unavailable)|insufficient data|\(na?\)"
)
# Every country has its own marks, but they are made alike: signs alone, or a few letters set apart by signs.
MARK = r"[*†‡§^~#/!·•×]+|\[[^\]0-9]+\]|\([a-z.]{1,4}\)|[:.]+ ?[a-z]{1,3}|([a-z]\. ?){2,3}"
SUPPRESSED = (
    r"(.* )?\(?(suppr?\.?|sup+res+ed|withheld|masked|redacted|censored|confidential)\)?( .*)?"
    rf"|{MARK}|[sdc]|x+|ds|dsu|nr|lne"
)
BELOW = r"[(\[]?(<=?|≤|≦|less than|fewer than|under) ?(\d+(?:[.,]\d+)?) ?%?\*?[)\]]?"
BETWEEN = r"[(\[]?(\d+) ?(?:[-–~〜]|\.\.| [^ 0-9]{1,4} |to) ?(\d+)[)\]]?"
POINT = r"[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)(e[+-]?\d+)?"
COMMA = r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)(e[+-]?\d+)?"
SPACED_THOUSANDS = r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?"
# A footnote's number or a few words in brackets; an interval or a percentage in brackets is no flag.
BRACKETED = r"\([a-z][a-z., ]*\)|\[[a-z][a-z0-9., ]*\]|[(\[]\d[)\]]"
FLAG_LETTERS = r"[a-z]|[bcdefnprsu]{2,3}"  # Eurostat runs several of its flags together.
FLAGGED = re.compile(rf"(.*\d%?)( ?(?:{BRACKETED})| ?[a-z]+\.?| [a-z]\)| ?[#^!])")

_DIGITS = rf"['−–+-]?[$€£(]? ?({POINT}|{COMMA}|{SPACED_THOUSANDS}) ?[%$€£)]?"
_NUMBER = re.compile(rf"{_DIGITS} ?([*†‡§+-]*|\(unreliable\))")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_VALUE = re.compile(rf"{_NUMBER.pattern}|{_DIGITS}( ({FLAG_LETTERS})| ?({BRACKETED}))")
_CODE = re.compile(f"{MISSING}|{SUPPRESSED}|{BELOW}")
_RAISED_DIGITS = re.compile("[⁰¹²³⁴-⁹]+[⁾)]?")
_ARABIC_SEPARATORS = str.maketrans("٫٬", ".,")


def ordinary_characters(cell: str) -> str:
    """Turn full-width forms and other scripts' digits into the ordinary ones, and a raised digit into *."""
    if cell.isascii():
        return cell
    cell = unicodedata.normalize("NFKC", _RAISED_DIGITS.sub("*", cell)).translate(_ARABIC_SEPARATORS)
    return re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), cell)


def normalised(cell: str) -> str:
    """A cell in ordinary characters and lower case, with single spaces."""
    return " ".join(ordinary_characters(cell).split()).lower()


def is_number(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a currency sign, a percent sign or a footnote's mark."""
    return bool(_PLAIN.fullmatch(cell) or _NUMBER.fullmatch(normalised(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a flag set apart from it: "38 p" is, the zone "3a" is not."""
    return bool(_PLAIN.fullmatch(cell) or _VALUE.fullmatch(normalised(cell)))


def is_missing_mark(cell: str) -> bool:
    """Whether a cell stands for a missing or suppressed value."""
    return bool(_CODE.fullmatch(normalised(cell)))
