"""A reproduction as text for a terminal, and as Markdown for the manual."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import get_args

from updown.studies.papers.claims import Kind, Row, figure
from updown.studies.papers.omissions import OMISSIONS
from updown.studies.papers.record import Outcome, Reproduction

_WIDTH = 100
_HEADINGS = ("Quantity", "Published", "Ours", "Verdict", "Control", "Kind", "Sizes", "Evidence")


def _with_unit(number: str, unit: str) -> str:
    return number + unit if unit in ("%", "") else f"{number} {unit}"


def _figures(row: Row) -> str:
    return _with_unit(" to ".join(dict.fromkeys(map(figure, row.claim.span))), row.claim.unit)


def _published(row: Row) -> str:
    return f"{_figures(row)} ({row.claim.source})"


def _ours(row: Row) -> str:
    if row.projected:
        value, low, high = map(figure, row.projected)
        return f"{_with_unit(value, row.claim.unit)}, projected ({low} to {high})"
    return "" if row.ours is None else _with_unit(figure(row.ours), row.claim.unit)


def _control(row: Row) -> str:
    if not row.control:
        return ""
    change, value, remark = row.control
    verdict = "agrees" if row.control_agrees else "differs"
    found = f"With {change}: {_with_unit(figure(value), row.claim.unit)}, which {verdict}"
    return f"{found}; {remark}." if remark else f"{found}."


def _not_run(study: Outcome) -> list[str]:
    """Neighbouring rows with one reason share a paragraph, which names their subject once."""

    def shared(row: Row) -> tuple[str, str, str]:
        subject = row.claim.quantity.rpartition(": ")[0]
        return row.verdict, f"{subject} ({row.claim.source})".strip(), row.evidence

    paragraphs = []
    for (verdict, subject, why), rows in groupby((r for r in study.rows if r.size is None), shared):
        figures = (f"{r.claim.quantity.rpartition(': ')[2]}, {_figures(r)}" for r in rows)
        paragraphs.append(f"{verdict.capitalize()}: {subject}: {'; '.join(figures)}. {why}")
    return paragraphs


def _heading(study: Outcome) -> str:
    return f"{study.title}: {study.paper} paper"


def _tally(done: Reproduction) -> str:
    counts = ", ".join(f"{verdict} {count}" for verdict, count in done.verdicts.items())
    failures = f" Failed: {', '.join(done.failed)}." * bool(done.failed)
    return f"Verdicts: {counts or 'none'}.{failures}"


def as_text(done: Reproduction) -> str:
    blocks = []
    for study in done.studies:
        blocks.append(f"{_heading(study)} ({study.name})")
        blocks += (_text_block(row) for row in study.rows if row.size is not None)
        blocks += (textwrap.indent(textwrap.fill(each, _WIDTH), "  ") for each in _not_run(study))
        if study.error is not None:
            blocks.append(f"  The study failed: {study.error}")
    return "\n\n".join([*blocks, _tally(done)])


def _text_block(row: Row) -> str:
    details = {
        "Published": f"{_published(row)}; {row.claim.size}",
        "Ours": f"{_ours(row)}; {row.size}",
        "Tolerance": row.claim.tolerance.text,
        "Evidence": row.evidence,
        "Control": _control(row),
    }
    lines = [
        textwrap.fill(text, _WIDTH, initial_indent=f"    {name:<11}", subsequent_indent=" " * 15)
        for name, text in details.items()
        if text
    ]
    return "\n".join([f"  {row.claim.quantity}: {row.verdict}", *lines])


def as_markdown(done: Reproduction) -> str:
    command = "updown reproduce" + " --quick" * done.quick + " --graphs DIR" * done.with_graphs
    command += f" --long {done.long}" * bool(done.long)
    sizes = "**quick** sizes" if done.quick else "full sizes"
    blocks = ["# The rows of the validation"]
    blocks.append(f"From `{command} --markdown`, at the {sizes}. {_tally(done)}")
    blocks += [_summary(done), "## Rows"]
    for study in done.studies:
        blocks.append(f"### {_heading(study)} (`{study.name}`)")
        if judged := [_cells(row) for row in study.rows if row.size is not None]:
            blocks.append(_table(_HEADINGS, judged))
        if not_run := _not_run(study):
            blocks.append("\n".join(f"- {_inert(each)}" for each in not_run))
        if study.error is not None:
            blocks.append(f"The study failed: {_inert(study.error)}")
    papers = {study.paper for study in done.studies}
    if omitted := [each for each in OMISSIONS if each.paper in papers]:
        blocks += ["## Numbers that are not rows", _table(("Paper", "Numbers", "Reason"), omitted)]
    return "\n\n".join(blocks)


def _table(headings: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    every = [headings, ["---"] * len(headings), *lines]
    return "\n".join(f"| {' | '.join(map(_inert, cells))} |" for cells in every)


def _summary(done: Reproduction) -> str:
    lines = []
    for kind in get_args(Kind):
        ran = [r for r in done.rows if r.ours is not None and r.claim.tolerance.kind == kind]
        differing = [row for row in ran if row.verdict == "differs"]
        explained = sum(row.control_agrees for row in differing)
        controls = sum(bool(row.control) for row in ran), sum(row.control_agrees for row in ran)
        counts = len(ran), len(ran) - len(differing), len(differing), explained, *controls
        lines.append([kind, *map(str, counts)])
    headings = "Run", "Agree", "Differ", "Differ, with a cause shown", "Controls", "That agree"
    return _table(("Kind", *headings), lines)


def _cells(row: Row) -> list[str]:
    claim = row.claim
    kind = f"{claim.tolerance.kind}; tolerance: {claim.tolerance.text}"
    sizes = f"Theirs: {claim.size}. Ours: {row.size}."
    figures = _published(row), _ours(row), row.verdict, _control(row)
    return [claim.quantity, *figures, kind, sizes, row.evidence]


def _inert(text: str) -> str:
    """An error can quote a user's file."""
    return re.sub(r"([\\`*_<>\[\]|&])", r"\\\1", " ".join(text.split()))
