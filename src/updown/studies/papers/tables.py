"""A reproduction as text for a terminal, and as Markdown for the manual."""

import re
import textwrap

from updown.studies.papers.claims import Row, figure
from updown.studies.papers.record import Outcome, Reproduction

_WIDTH = 100
_HEADINGS = ("Quantity", "Published", "Ours", "Verdict", "Tolerance", "Sizes", "Evidence")


def _with_unit(number: str, unit: str) -> str:
    return number + unit if unit == "%" else f"{number} {unit}"


def _published(row: Row) -> str:
    ends = " to ".join(dict.fromkeys(map(figure, row.claim.span)))
    return f"{_with_unit(ends, row.claim.unit)} ({row.claim.source})"


def _ours(row: Row) -> str:
    if row.projected:
        value, low, high = map(figure, row.projected)
        return f"{_with_unit(value, row.claim.unit)}, projected ({low} to {high})"
    return "" if row.ours is None else _with_unit(figure(row.ours), row.claim.unit)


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
        blocks += map(_text_block, study.rows)
        if study.error is not None:
            blocks.append(f"  The study failed: {study.error}")
    return "\n\n".join([*blocks, _tally(done)])


def _text_block(row: Row) -> str:
    judged = row.size is not None
    details = {
        "Published": f"{_published(row)}; {row.claim.size}",
        "Ours": f"{_ours(row)}; {row.size}" * judged,
        "Tolerance": row.claim.tolerance.text * judged,
        "Evidence" if judged else "Why": row.evidence,
    }
    lines = [
        textwrap.fill(text, _WIDTH, initial_indent=f"    {name:<11}", subsequent_indent=" " * 15)
        for name, text in details.items()
        if text
    ]
    return "\n".join([f"  {row.claim.quantity}: {row.verdict}", *lines])


def as_markdown(done: Reproduction) -> str:
    command = "updown reproduce" + " --quick" * done.quick + " --graphs DIR" * done.with_graphs
    sizes = "**quick** sizes" if done.quick else "full sizes"
    blocks = [f"From `{command}`, at the {sizes}. {_tally(done)}"]
    for study in done.studies:
        blocks.append(f"### {_heading(study)} (`{study.name}`)")
        if study.rows:
            lines = [_HEADINGS, ["---"] * len(_HEADINGS), *map(_cells, study.rows)]
            blocks.append("\n".join(f"| {' | '.join(cells)} |" for cells in lines))
        if study.error is not None:
            blocks.append(f"The study failed: {_inert(study.error)}")
    return "\n\n".join(blocks)


def _cells(row: Row) -> list[str]:
    claim = row.claim
    sizes = f"Theirs: {claim.size}." + f" Ours: {row.size}." * (row.size is not None)
    cells = _published(row), _ours(row), row.verdict, claim.tolerance.text, sizes, row.evidence
    return [_inert(cell) for cell in (claim.quantity, *cells)]


def _inert(text: str) -> str:
    """An error can quote a user's file."""
    return re.sub(r"([\\`*_<>\[\]|&])", r"\\\1", " ".join(text.split()))
