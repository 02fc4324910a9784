"""A Sphinx extension that highlights `.elas`, names the files of examples, and shows linked files."""

import re
from collections.abc import Iterator
from pathlib import Path

from docutils import nodes
from elas_lexer import ElasLexer
from pygments.lexers.special import TextLexer
from sphinx.addnodes import download_reference
from sphinx.application import Sphinx

TITLED_BLOCK = re.compile(r'(?m)^```(\w+) title="(\S+)"$')


def setup(app: Sphinx) -> None:
    app.add_lexer("elas", ElasLexer)
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", caption_blocks)
    app.connect("doctree-resolved", link_to_file_pages)
    app.connect("html-collect-pages", file_pages)


def caption_blocks(app: Sphinx, page: str, source: list[str]) -> None:
    """Turn the `title` of a block into a caption. A repository browser would not understand MyST's form."""
    source[0] = TITLED_BLOCK.sub(r"```{code-block} \1\n:caption: \2", source[0])


def link_to_file_pages(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Lead each link to a file outside docs/ to the page that shows it. Sphinx would offer a download."""
    for link in list(tree.findall(download_reference)):
        address = app.builder.get_relative_uri(page, f"files/{link['filename']}")
        link.replace_self(nodes.reference("", "", *link.children, refuri=address, internal=True))


def file_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    """Yield the name, the contents and the template of a page for each linked file."""
    for source, (_, name) in app.env.dlfiles.items():
        file = Path(app.srcdir, source).resolve()
        title = file.relative_to(app.srcdir.parent).as_posix()
        code = app.builder.highlighter.highlight_block(file.read_text(encoding="utf-8"), file.suffix[1:])
        yield f"files/{name.as_posix()}", {"title": title, "body": f"<h1>{title}</h1>{code}"}, "page.html"
