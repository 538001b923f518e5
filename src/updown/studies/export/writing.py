"""Charts as one SVG or PDF file, whose bytes depend on nothing but the charts."""

import io
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.backends.backend_pdf import PdfPages

from updown.files import write_atomically
from updown.studies import charts
from updown.studies.export import lettering
from updown.studies.export.drawing import draw_sheet
from updown.version import VERSION

_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # A user's dollar signs stay dollar signs.
    "svg.fonttype": "none",  # Text stays text, and does not become outlines.
    "svg.hashsalt": "updown",  # IDs are otherwise random.
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "font.family": "sans-serif",
    "font.sans-serif": [lettering.FONT, "Verdana"],
    "font.size": 8,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.columnspacing": 1.4,
    "savefig.bbox": "tight",
    "savefig.pad_inches": 0.05,
    **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor"], charts.INK),
    **dict.fromkeys(["xtick.color", "ytick.color"], charts.INK),
}


def write_charts(path: Path, figures: Mapping[str, charts.Figure]) -> None:
    """A PDF has a page for each, and an SVG has one under another."""
    form, stream, creator = path.suffix.lower()[1:], io.BytesIO(), f"updown {VERSION}"
    # The user's own matplotlibrc is set aside, since it may call for TeX.
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # An SVG's reader may well have it.
        letter = lettering.for_form(form)
        if form == "svg":
            metadata = {"Creator": creator, "Date": None}
            draw_sheet(figures, letter).savefig(stream, format=form, metadata=metadata)
        else:
            with PdfPages(stream, metadata={"Creator": creator, "CreationDate": None}) as pages:
                for name, figure in figures.items():
                    pages.savefig(draw_sheet({name: figure}, letter))
    write_atomically(path, stream.getvalue())
