"""A MkDocs hook that adds the files outside docs/ that pages link to, so one link serves both the
plain Markdown and the site. A source file becomes a page, since a browser would only download it.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

_LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
_FOLDER = "repository"
_PICTURES = (".png", ".svg")
_LANGUAGES = {".udw": "c", ".udwh": "c", ".py": "python", ".toml": "toml", ".ll": "llvm"}
_UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n"

_originals: dict[str, Path] = {}  # Of the Markdown pages, by their place in the site.


def on_files(files: Files, config: MkDocsConfig) -> None:
    docs = Path(config.docs_dir).resolve()
    _originals.clear()
    _originals.update({each.src_uri: docs / each.src_uri for each in files.documentation_pages()})
    unread = list(_originals.values())
    while unread:
        page = unread.pop()
        for link in _LINK.findall(page.read_text()):
            target = _target(page, link, docs)
            if target and (place := _place(target, docs)) not in files.src_uris:
                content, hidden = _content(target, docs), InclusionLevel.NOT_IN_NAV
                files.append(File.generated(config, place, content=content, inclusion=hidden))
                if target.suffix == ".md":
                    _originals[place] = target
                    unread.append(target)


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    docs, here = Path(config.docs_dir).resolve(), page.file.src_uri

    def relink(link: re.Match[str]) -> str:
        target = _target(_originals[here], link[0], docs)
        return os.path.relpath(_place(target, docs), Path(here).parent) if target else link[0]

    return _LINK.sub(relink, markdown) if here in _originals else markdown


def _target(page: Path, link: str, docs: Path) -> Path | None:
    """None if the repository has no such file. MkDocs then reports the link."""
    path = (page.parent / link).resolve()
    path = path / "README.md" if path.is_dir() else path
    return path if path.is_file() and path.is_relative_to(docs.parent) else None


def _place(target: Path, docs: Path) -> str:
    is_shown_as_it_is = target.suffix in (".md", *_PICTURES)
    if is_shown_as_it_is and target.is_relative_to(docs):
        return target.relative_to(docs).as_posix()
    return f"{_FOLDER}/{target.relative_to(docs.parent).as_posix()}" + ".md" * (
        not is_shown_as_it_is
    )


def _content(target: Path, docs: Path) -> str | bytes:
    if target.suffix in _PICTURES:
        return target.read_bytes()
    text = target.read_text()
    if target.suffix != ".md":
        language = _LANGUAGES.get(target.suffix, "text")
        text = f"# `{target.relative_to(docs.parent)}`\n\n````{language}\n{text}````\n"
    return _UNSEARCHED + text
