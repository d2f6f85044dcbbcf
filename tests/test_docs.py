"""Every link in the manual leads somewhere, and so does every page that the source names."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "models" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCE_FOLDERS = (".ci", "benchmarks", "core", "deploy", "examples", "fitting", "service", "tests")


@cache
def blocks_of(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def links_in(page):
    spans = [span for block in blocks_of(page) for span in block.children or ()]
    return [span.attrs.get("href") or span.attrs["src"] for span in spans if span.type in ("link_open", "image")]


def anchors_in(page):
    """As GitHub makes them from the headings."""
    blocks = blocks_of(page)
    headings = [blocks[index + 1].content for index, block in enumerate(blocks) if block.type == "heading_open"]
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def leads_somewhere(link, start):
    url = urlsplit(link)
    target = start.parent / unquote(url.path) if url.path else start
    # A heading that stands twice would send the reader to the first, whichever was meant.
    return target.exists() and (not url.fragment or anchors_in(target).count(unquote(url.fragment)) == 1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_relative_links_and_anchors_exist(page):
    assert [link for link in links_in(page) if not urlsplit(link).scheme and not leads_somewhere(link, page)] == []


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md")} <= set(links_in(ROOT / "README.md"))


def test_pages_that_the_source_names_exist():
    files = [*ROOT.iterdir(), *(file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*"))]
    named = {
        (str(file.relative_to(ROOT)), link)
        for file in files
        if file.is_file() and file.suffix != ".pyc"
        for link in re.findall(r"\b(?:docs|models)/[\w-]+\.md(?:#[\w-]+)?", file.read_text("utf-8", errors="ignore"))
    }
    assert named
    assert [(file, link) for file, link in sorted(named) if not leads_somewhere(link, ROOT / "README.md")] == []
