"""Colours and number formats that maps, charts, tables and the report share."""

import math
import unicodedata

INK = "#1f2933"
MUTED = "#5f6c7b"
TEAL = "#0f6b72"
AMBER = "#c9772b"
GREY = "#9aa5b1"
GRID = "#e4e9ed"
BORDER = "#3e4c59"  # Of larger units on a map.
OUTLINE = "#a8005c"  # Around a cluster; no map's fill is near it.
LINK = "#323f4b"

# Okabe and Ito's colours stay apart under the common kinds of colour blindness.
CATEGORIES = (TEAL, "#e69f00", "#56b4e9", "#cc79a7", "#009e73", "#d55e00", "#0072b2", "#f0e442")
SEQUENTIAL = ("#fdf8dc", "#c5e6bb", "#6cc0b5", "#2b8ba6", "#1d568f", "#172a5a")
DIVERGING = ("#14568f", "#5b9fc9", "#bcdaea", "#f8f5ec", "#f8cf9f", "#e08a3c", "#9c3f10")

NOT_AVAILABLE = "–"

TEXT_DROP = 0.35  # From the middle of a line of type down to its baseline, as a share of its size.
# Figures are set in Arial or its like. Widths are shares of the type's size; other letters take 0.56.
_WIDTHS = {
    letter: width
    for width, letters in {
        0.23: "'ijl",
        0.28: " !,./:;I[]ft|",
        0.34: '()-r"',
        0.5: "Jcksvxyz",
        0.67: "&ABEFKPSTVXYZ",
        0.75: "CDGHNOQRUw",
        0.86: "Mm%",
        1.0: "W@…",
    }.items()
    for letter in letters
}


def number(value: float, digits: int = 3) -> str:
    """`digits` significant digits, with thousands separated and no whole digit rounded away."""
    if not math.isfinite(value):
        return NOT_AVAILABLE if math.isnan(value) else ("∞" if value > 0 else "-∞")
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -6 < magnitude < 12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def short_number(value: float, digits: int = 3) -> str:
    """A number as `number` gives it, without trailing zeros: for counts, steps and class limits."""
    text = number(value, digits)
    return text.rstrip("0").removesuffix(".") if "." in text and "e" not in text else text


def ratio(value: float) -> str:
    """A rate ratio to two decimals, or to as many as it takes to tell it from 0 and from 1."""
    if not 0.1 <= value < 100:
        return number(value, 2)
    distance = abs(value - 1)
    decimals = 2 if distance == 0 or distance >= 0.005 else min(-math.floor(math.log10(distance)), 9)
    return f"{value:.{decimals}f}"


def change(ratio: float) -> str:
    """A ratio as the signed percentage by which it differs from 1."""
    if not math.isfinite(ratio):
        return number(ratio)
    difference = round(100 * (ratio - 1), 1 if abs(ratio - 1) < 0.1 else 0)
    return f"{difference:+,.10g}%".replace("-", "−") if difference else "0%"


def between(low: float, high: float) -> str:
    """A value that may be known only to lie in a range."""
    if not high > low:
        return short_number(low)
    return (
        f"{short_number(low)} or more" if math.isinf(high) else f"{short_number(low)} to {short_number(high)}"
    )


def percent(share: float) -> str:
    """A share in whole percent, which never rounds to none or to all."""
    if math.isnan(share):
        return NOT_AVAILABLE
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def probability(chance: float) -> str:
    """As `percent`, but never 0% or 100%: no model is certain, however its figure is rounded."""
    return percent(chance if math.isnan(chance) else min(max(chance, 0.001), 0.999))


def listed(words: list[str]) -> str:
    """Words joined as in a sentence: "a", "a and b", "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def blend(colours: tuple[str, ...], count: int) -> list[str]:
    """`count` colours spaced evenly along a ramp."""
    channels = [tuple(bytes.fromhex(colour[1:])) for colour in colours]
    blended = []
    for step in range(count):
        position = (step / (count - 1) if count > 1 else 0.5) * (len(colours) - 1)
        index = min(int(position), len(colours) - 2)
        pairs = zip(channels[index], channels[index + 1], strict=True)
        blended.append("#" + bytes(round(a + (b - a) * (position - index)) for a, b in pairs).hex())
    return blended


def text_width(text: str, size: float, bold: bool = False) -> float:
    """About how wide a line of a figure is, in the unit of `size`."""
    shares = (_WIDTHS.get(c) or (1.0 if unicodedata.east_asian_width(c) in "WF" else 0.56) for c in text)
    return sum(shares) * size * (1.08 if bold else 1.0)


def round_below(value: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is not above `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return max((power * multiple for multiple in (2, 5) if power * multiple <= value), default=power)


def first_listed(words: list[str], most: int) -> str:
    """The first `most` words as `listed` joins them, with the number of the rest: "a, b and 4 more".

    A single further word is given too, since "1 more" would save nothing.
    """
    more = len(words) - most
    return listed([*words[:most], f"{more:,} more"] if more > 1 else words)
