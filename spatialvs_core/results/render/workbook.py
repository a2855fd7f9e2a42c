"""Excel workbooks (ECMA-376), in which text is never a formula or a link.

The XML is written here, a column at a time, because the libraries take a cell at a time. In seconds of CPU:

    cells                                    here   XlsxWriter   openpyxl
    35,000 (1,858 areas)                     0.05   0.17         0.31
    200,000 (1,000 areas over 20 periods)    0.20   1.12         1.60

Every fit writes a workbook, so every fit would pay the difference. The price is a file about a fifth larger. A slow
test has LibreOffice read these files, and compares every cell.
"""

import io
import math
import re
import zipfile
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

MOST_ROWS = 1_048_576
_LONGEST_TEXT, _WIDEST_COLUMN = 32_767, 90
# XML has no place for these characters, and the format's own escape for them must be escaped too.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_FONT = '<sz val="11"/><name val="Calibri"/>'
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_HEADER_STAYS = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)


def excel_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with one table a sheet, going on in further sheets if it is too long. Keys stay text."""
    pages = {
        f"{name} {number + 1}" if number else name: table.iloc[start : start + MOST_ROWS - 1]
        for name, table in sheets.items()
        for number, start in enumerate(range(0, max(len(table), 1), MOST_ROWS - 1))
    }
    parts = {f"worksheets/sheet{number}.xml": "worksheet" for number in range(1, len(pages) + 1)}
    contents = dict(zip(parts, map(_sheet, pages.values()), strict=True)) | {"styles.xml": _STYLES}
    parts["styles.xml"] = "styles"
    listing = "".join(
        f'<sheet name="{escape(name)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(pages, 1)
    )
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_TYPE}.{kind}+xml"/>'
        for part, kind in ({"workbook.xml": "sheet.main"} | parts).items()
    )
    members = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listing}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        **{f"xl/{part}": content for part, content in contents.items()},
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(undated(name), _HEAD + content, compresslevel=1)
    return buffer.getvalue()


def _relationships(kinds: Mapping[str, str]) -> str:
    listing = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listing}</Relationships>'


def _sheet(table: pd.DataFrame) -> str:
    columns, widths = [], []
    for position, (title, column) in enumerate(table.items(), 1):
        values, letters = column.tolist(), _letters(position)
        cells = enumerate([f' s="1"{_content(str(title))}', *map(_content, values)], 1)
        columns.append([content and f'<c r="{letters}{row}"{content}</c>' for row, content in cells])
        longest = max(len(value) for value in [str(title), *values[:200]] if isinstance(value, str))
        width = min(max(longest, 9) + 2, _WIDEST_COLUMN)
        widths.append(f'<col min="{position}" max="{position}" width="{width}" customWidth="1"/>')
    rows = (
        f'<row r="{row}">{"".join(cells)}</row>' for row, cells in enumerate(zip(*columns, strict=True), 1)
    )
    return (
        f'<worksheet {_MAIN}><dimension ref="A1:{_letters(len(columns))}{len(table) + 1}"/>{_HEADER_STAYS}'
        f"<cols>{''.join(widths)}</cols><sheetData>{''.join(rows)}</sheetData></worksheet>"
    )


def _content(value: Any) -> str:
    """A cell from after its address to before its end tag; nothing for a missing value."""
    if isinstance(value, float):
        if math.isfinite(value):
            return f"><v>{value:.16g}</v>"
        return "" if math.isnan(value) else ' t="e"><v>#NUM!</v>'
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v>'
    if isinstance(value, int | np.integer):
        return f"><v>{value}</v>"
    if value is None or value is pd.NA or value == "":
        return ""
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(text, quote=False)}</t></is>'


def _letters(position: int) -> str:
    """A column's letters: 1 is A, and 27 is AA."""
    ahead, last = divmod(position - 1, 26)
    return (_letters(ahead) if ahead else "") + chr(ord("A") + last)


def undated(name: str) -> zipfile.ZipInfo:
    """A member of a zip without the time of writing, so that the same content gives the same bytes."""
    member = zipfile.ZipInfo(name)
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    return member
