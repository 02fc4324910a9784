"""What MkDocs needs beyond its settings: a lexer for `.elas`, and pages for the files outside docs/."""

import posixpath
import re
from pathlib import Path

from elas_lexer import ElasLexer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from pygments.lexers import LEXERS

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"(?<=\]\()\.\./[^)#]+")

LEXERS[ElasLexer.__name__] = (ElasLexer.__module__, ElasLexer.name, ("elas",), ("*.elas",), ())


def on_files(files: Files, config: MkDocsConfig) -> None:
    """In the repository a link can leave docs/. On the site it leads to a page that shows that file."""
    linked: set[str] = set()
    for page in files.documentation_pages():
        page.content_string = _redirect(page.content_string, posixpath.dirname(page.src_uri), linked)
    for path in sorted(linked):
        text = (ROOT / path).read_text(encoding="utf-8")
        language = Path(path).suffix[1:]
        content = f"---\nsearch: {{exclude: true}}\n---\n# `{path}`\n\n````{language}\n{text}````\n"
        files.append(
            File.generated(config, f"files/{path}.md", content=content, inclusion=InclusionLevel.NOT_IN_NAV)
        )


def _redirect(text: str, folder: str, linked: set[str]) -> str:
    def target(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join("docs", folder, link[0]))
        if path.startswith("docs/"):
            return link[0]
        linked.add(path)
        return posixpath.relpath(f"/files/{path}.md", f"/{folder}")

    return LINK.sub(target, text)
