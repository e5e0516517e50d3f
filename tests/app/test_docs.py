"""The manual names only what exists."""

import pkgutil
import re

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_each_equations_code_and_test_exist():
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    tests, code = re.findall(r"`(test_\w+)`", page), re.findall(r"`(gridlane[\w.]+)`", page)
    assert len(tests) > 20 and len(code) > 20
    assert [name for name in tests if f"def {name}(" not in sources] == []
    assert all(pkgutil.resolve_name(name) for name in code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
