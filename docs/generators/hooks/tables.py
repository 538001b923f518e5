"""A MkDocs hook that shows code in tables as GitHub does."""

import re

_WHOLE_WORDS = "<style>.md-typeset td code { word-break: normal; }</style>"


def on_page_content(html: str, **_: object) -> str:
    """GitHub needs a backslash before a pipe there, and MkDocs would show the backslash."""
    return re.sub(r"<td.*?</td>", lambda cell: cell[0].replace(r"\|", "|"), html)


def on_post_page(html: str, **_: object) -> str:
    """The theme would break a long name anywhere, to narrow its column."""
    return html.replace("</head>", f"{_WHOLE_WORDS}</head>", 1)
