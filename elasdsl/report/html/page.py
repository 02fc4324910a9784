"""What every report has: its templates, and the settings and data behind it."""

import marshal
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path, PurePath
from typing import Any

import jinja2
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket, BytecodeCache

from elasdsl.io.cache import parsed_once
from elasdsl.measures.results import PolicyResult
from elasdsl.report.wording import capital, counted, period_text

NAME = "report.html"
_TEMPLATES = Path(__file__).parent / "templates"
_HASH_SHOWN = 12


def write_page(template: str, folder: Path, first: PolicyResult, **values: Any) -> None:
    manifest = first.manifest
    render(
        template,
        folder,
        manifest=manifest,
        period=period_text(manifest),
        runs=manifest["settings"]["runs"],
        where=manifest["slicing"]["where"],
        settings=list(_settings(manifest)),
        data=list(_data(first)),
        **values,
    )


def render(template: str, folder: Path, **values: Any) -> None:
    page = _templates().get_template(template).render(**values)
    (folder / NAME).write_bytes(page.encode(errors="backslashreplace"))


def short_hash(digest: str) -> str:
    return digest[:_HASH_SHOWN]


class _CompiledOnce(BytecodeCache):
    """Compiling the templates takes longer than all the rest. Jinja's own cache has no checksum."""

    def get_bucket(self, environment: Environment, name: str, filename: str | None, source: str) -> Bucket:
        bucket = Bucket(environment, name, "")
        inputs = (sys.version, jinja2.__version__, Path(__file__).read_bytes(), filename, source)
        code = parsed_once(repr(inputs), lambda: marshal.dumps(environment.compile(source, name, filename)))
        bucket.code = marshal.loads(code)
        return bucket


@cache
def _templates() -> Environment:
    jinja = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        bytecode_cache=_CompiledOnce(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.filters |= {"counted": counted, "short_hash": short_hash, "capital": capital}
    return jinja


def _settings(manifest: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in manifest["settings"].items():
        if value is not None and name not in ("data", "models", "start", "end"):
            yield name, str(value).lower()
    if by := manifest["slicing"]["by"]:
        yield "by", ", ".join(by)


def _data(result: PolicyResult) -> Iterator[tuple[str, str]]:
    """A folder goes by its name alone, since a report is passed on."""
    manifest = result.manifest
    for name, default in (("data", "the synthetic cohort"), ("models", "built in")):
        given = manifest["settings"][name]
        source = PurePath(given).name or given if given else default
        yield capital(name), f"{source} ({short_hash(manifest['hashes'][name])})"
    for count in result.counts:
        if count.what in ("donors", "registrations"):
            left_out = (f"; {number:,} {reason}" for reason, number in count.left_out.items())
            yield capital(count.what), f"{count.used:,} used of {count.read:,}{''.join(left_out)}"
    yield "Status files", f"{len(manifest['status_files']):,}"
    yield "Program", f"{manifest['program']} {manifest['version']}"
