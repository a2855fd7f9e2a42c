"""The manual's links lead somewhere, and its list of flags is the command's."""

import re
from pathlib import Path

import pytest
import typer

from spatialvs_core.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = (it for it in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in it)
    return [
        ((page.parent / file).resolve() if file else page, anchor)
        for file, _, anchor in (it.partition("#") for it in targets)
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {file for file, _ in links(PAGES[0])}
    assert set((ROOT / "docs" / "images").iterdir()) <= {file for page in PAGES for file, _ in links(page)}


@pytest.mark.parametrize("command", ["fit", "update"])
def test_every_flag_is_described(command):
    described = set(re.findall(r"--[\w-]+", (ROOT / "docs" / "command.md").read_text(encoding="utf-8")))
    options = [
        it for it in typer.main.get_command(app).commands[command].params if it.opts[0].startswith("--")
    ]
    assert [it.opts[0] for it in options if not described & {*it.opts, *it.secondary_opts}] == []
