"""A department's logo, as text that the settings can hold."""

import base64
import io
import re

from .study import InputError

LOGO_ADDRESS = re.compile(r"data:image/(png|svg\+xml);base64,[A-Za-z0-9+/]+=*")
MOST_BYTES, MOST_SVG_BYTES, MOST_PIXELS = 10 * 2**20, 200 * 2**10, 25_000_000
_LARGEST = (600, 180)  # Pixels: it is printed 15 mm high.


def logo_address(name: str, content: bytes) -> str:
    """A picture as a data address. All but SVG is drawn again, small and without its metadata."""
    from PIL import Image

    is_svg = b"<svg" in content[:4096]
    if len(content) > (limit := MOST_SVG_BYTES if is_svg else MOST_BYTES):
        raise InputError(
            f"{name} is larger than {limit >> 10:,} KB, which is the limit for a logo. Use a smaller PNG."
        )
    if is_svg:  # In an <img>, a browser runs none of its scripts and follows none of its links.
        return f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}"
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "GIF", "WEBP")) as picture:
            if picture.width * picture.height > MOST_PIXELS:
                raise InputError(f"{name} has more than {MOST_PIXELS:,} pixels. Use a smaller picture.")
            small = picture.convert("RGBA")
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{name} is not a picture that can be read. Use a PNG, JPEG or SVG file.") from error
    small.thumbnail(_LARGEST)
    small.info.clear()
    small.save(buffer := io.BytesIO(), "PNG", optimize=True)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
