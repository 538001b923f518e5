"""The manual's programs, and the examples, do what they are shown to do."""

import re

import support


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", (support.ROOT / page).read_text(), re.S)


def test_the_programs_in_the_reference_run(prints):
    programs = [each for each in blocks("docs/reference/udweave.md", "c") if "thread main" in each]
    assert [prints(each) for each in programs] == [["total 0"], ["385"], ["7 49"]]


def test_the_papers_listings_run(prints):
    examples = support.ROOT / "examples"
    assert prints((examples / "reduction.udw").read_text()) == ["the sum is 285"]
    assert prints((examples / "call_return.udw").read_text()) == [
        "I am in e1",
        "I am in e2 and received this data: 0, 1",
        "I am back from e2",
    ]
