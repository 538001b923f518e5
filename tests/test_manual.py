"""The manual's examples run, its links lead somewhere, and its site works offline."""

import re
import subprocess
import sys

import pytest
from studies.test_pages import page as browser  # noqa: F401 (a fixture)
from support import ROOT

import updown

DOCS = ROOT / "docs"
WITH_EXAMPLES = [
    ROOT / "README.md",
    *(
        DOCS / f"reference/{name}.md"
        for name in (
            "python",
            "kvmsr",
            "automata",
            "programs",
            "machine",
            "statistics",
            "reports",
            "comparing",
            "sweeps",
            "graphs",
            "large-graphs",
        )
    ),
    *sorted(DOCS.glob("reference/libraries/*.md")),
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    """A block whose first line is a comment with a file name is that file."""
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)
    assert blocks
    names = {}
    for language, text in blocks:
        if language == "python":
            exec(text, names)
        elif language == "toml":
            (tmp_path / "machine.toml").write_text(text)
            assert updown.MachineConfig.load("machine.toml") != updown.MachineConfig()
        else:
            path = tmp_path / text.split()[1]
            path.write_text(text)
            assert updown.compile(path).events


@pytest.mark.parametrize("page", [ROOT / "README.md", *DOCS.rglob("*.md")], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def build_site(root, folder):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build_site(ROOT, folder)
    assert built.returncode == 0, built.stderr
    return folder


def test_the_site_holds_the_source_files_that_pages_link_to(site):
    link = "../repository/examples/bottlenecks.udw.html"
    assert f'href="{link}"' in (site / "reference/statistics.html").read_text()
    assert "yield_terminate" in (site / "reference" / link).read_text()


def test_a_broken_link_or_a_page_outside_the_navigation_fails_the_build(tmp_path):
    settings = (ROOT / "mkdocs.yml").read_text().partition("\nnav:")[0]
    (tmp_path / "mkdocs.yml").write_text(f"{settings}\nnav: [index.md]\n")
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/generators").symlink_to(DOCS / "generators")
    (tmp_path / "docs/index.md").write_text("[a](stray.md#nowhere) [b](../missing.py)")
    (tmp_path / "docs/stray.md").write_text("# Stray")
    built = build_site(tmp_path, tmp_path / "site")
    warnings = built.stderr.split("WARNING")[1:]
    assert built.returncode == 1
    for mistake in "#nowhere", "missing.py", '"nav" configuration':
        assert any(mistake in each.partition("\nINFO")[0] for each in warnings), built.stderr


def test_a_search_from_a_file_finds_its_page_without_the_network(site, browser):  # noqa: F811
    fetched, errors = [], []
    browser.on("request", lambda asked: fetched.append(asked.url))
    browser.on("pageerror", lambda error: errors.append(error))
    browser.goto((site / "index.html").as_uri())
    browser.get_by_role("textbox", name="Search").press_sequentially("swizzle")
    browser.locator(".md-search-result__link[href*='machine.html']:visible").first.click()
    browser.wait_for_url("**/reference/machine.html*")
    assert "swizzle mask" in browser.inner_text("article")
    assert [each for each in fetched if not each.startswith(("file:", "blob:"))] == []
    assert errors == []


def test_every_public_name_exists():
    assert all(getattr(updown, name) for name in updown.__all__)
