"""The manual's examples run, its links lead somewhere, and its generated page is current."""

import re
import runpy

import pytest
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


def test_the_instruction_reference_is_current():
    generated = runpy.run_path(str(DOCS / "generators/instructions.py"))["reference"]()
    assert (DOCS / "reference/instructions.md").read_text() == generated


def test_every_public_name_exists():
    assert all(getattr(updown, name) for name in updown.__all__)
