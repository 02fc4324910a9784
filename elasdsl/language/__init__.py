"""The language, which turns the text of a policy into a `Policy` of typed terms.

The text passes through `syntax`, `loading` and `resolve`, and `format` turns syntax back into text. The
modules beside those folders hold what the stages share.
"""

from pathlib import Path

_FOLDER = Path(__file__).parent
_PARSER_MODULES = "syntax/parser syntax/builder syntax/errors syntax/nodes source types limits"


def read_parser_code() -> str:
    """Return the code that decides the syntax tree of a text, as it is on disk now."""
    return "".join((_FOLDER / f"{name}.py").read_text(encoding="utf-8") for name in _PARSER_MODULES.split())


# The cache of parsed files is keyed by this code. It is read before any of those modules can be loaded,
# because the files may change while Python runs, as when `git pull` is run under an open notebook.
PARSER_CODE_AT_IMPORT = read_parser_code()
