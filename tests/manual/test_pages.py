"""The pages of the manual are complete, and lead where they say."""

import re
from pathlib import Path

import pytest

from pv_reserves import filters
from pv_reserves.study.file.schema import Study

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    """The text without its fenced blocks, in which a # starts a comment and brackets are not links."""
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def anchors(page):
    """The anchors that GitHub gives to the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link or picture that stays within the repository."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            file = page.parent / path if path else page
            yield file.resolve(), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_no_link_is_dead(page):
    for file, anchor in links(page):
        assert file.exists()
        if anchor:
            assert anchor in anchors(file), file


def test_every_page_picture_and_example_is_linked_to():
    linked = {file for page in PAGES for file, _ in links(page)}
    files = [*DOCS.rglob("*.md"), *DOCS.rglob("*.png"), *ROOT.glob("examples/*.py")]
    assert [file for file in files if file.resolve() not in linked] == []


@pytest.mark.parametrize("page", sorted(DOCS.glob("methods/*.md")), ids=lambda page: page.stem)
def test_every_method_has_a_formula_a_picture_and_a_caution(page):
    for section in read(page).split("\n## ")[1:]:
        title = section.splitlines()[0]
        assert "```math" in section, title
        assert "![" in section, title
        assert re.search(r"\*\*(Do not|You cannot)", section), title


def test_the_papers_lead_to_filters_that_exist():
    named = set(re.findall(r"`([A-Z][a-z]\w+)`", read(DOCS / "papers.md")))
    assert named - set(filters.__all__) == {"Search"}


def test_the_manual_has_every_key_of_a_study():
    manual = read(DOCS / "study.md")
    for section in Study.model_json_schema()["$defs"].values():
        assert [key for key in section["properties"] if not re.search(rf"\b{key}\b", manual)] == []
