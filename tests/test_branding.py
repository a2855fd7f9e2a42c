import base64
import io

import pytest
from PIL import Image, PngImagePlugin
from pydantic import ValidationError

from spatialvs_core.branding import logo_address
from spatialvs_core.settings import Settings
from spatialvs_core.study import InputError


def test_a_logo_is_made_small_and_loses_its_metadata():
    notes, buffer = PngImagePlugin.PngInfo(), io.BytesIO()
    notes.add_text("Author", "a private note")
    Image.new("RGB", (3000, 1500), "teal").save(buffer, "PNG", pnginfo=notes)
    content = base64.b64decode(logo_address("logo.png", buffer.getvalue()).partition(",")[2])
    assert Image.open(io.BytesIO(content)).size == (360, 180)
    assert b"private" in buffer.getvalue() and b"private" not in content


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a picture"),
        (b"%PDF-1.7", "not a picture"),
        (b"<svg>" + b" " * 300_000, "larger than 200 KB"),
    ],
    ids=["empty", "pdf", "large"],
)
def test_what_is_no_logo_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        logo_address("logo", content)


@pytest.mark.parametrize("logo", ["logo.png", 'data:image/png;base64,AAAA" onload="x'])
def test_settings_hold_a_logo_only_as_a_picture(logo):
    with pytest.raises(ValidationError):
        Settings(brief={"logo": logo})
