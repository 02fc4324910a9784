"""The one way in which HTML templates are loaded. It escapes all text, and imports no heavy library."""

import marshal
from pathlib import Path

import jinja2
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket, BytecodeCache

from elasdsl.io.cache import parsed_once

TEMPLATES = Path(__file__).parent / "templates"
# The options below change how a template compiles. An update may replace this file while we are running.
_OWN_SOURCE = Path(__file__).read_bytes()


def new_environment(*folders: Path) -> Environment:
    """Return an environment that finds templates in these folders, and then among those of the reports."""
    return Environment(
        loader=FileSystemLoader([*folders, TEMPLATES]),
        bytecode_cache=_CompiledOnce(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


class _CompiledOnce(BytecodeCache):
    """A cache of compiled templates, which take longer to compile than to fill in.

    Jinja's own cache has no checksum, so it would not notice a damaged file.
    """

    def get_bucket(self, environment: Environment, name: str, filename: str | None, source: str) -> Bucket:
        bucket = Bucket(environment, name, "")
        inputs = (jinja2.__version__, _OWN_SOURCE, filename, source)
        code = parsed_once(repr(inputs), lambda: marshal.dumps(environment.compile(source, name, filename)))
        bucket.code = marshal.loads(code)
        return bucket
