"""The text of a figure, as a file can hold it."""

import html
from collections.abc import Callable

from matplotlib import font_manager

Lettering = Callable[[str], str]

FONT = "DejaVu Sans"  # It comes with Matplotlib, so every host lays text out alike.


def for_form(form: str) -> Lettering:
    """Undoes `charts.label`. A character that the file cannot show becomes an escape.

    An SVG is shown with its reader's fonts, and a PDF with the one that it carries.
    """
    glyphs = font_manager.get_font(font_manager.findfont(FONT)).get_charmap()

    def spell(character: str) -> str:
        is_shown = character.isprintable() and (form == "svg" or ord(character) in glyphs)
        return character if is_shown else ascii(character)[1:-1]

    def letter(text: str) -> str:
        lines = (html.unescape(line).strip(" ") for line in text.split("<br>"))
        return "\n".join("".join(map(spell, line)) for line in lines)

    return letter
