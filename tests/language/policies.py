"""Policies from text, for tests."""

from pathlib import Path

from elasdsl.analysis.check.checker import check_policy
from elasdsl.language.loading.load import load_policy, read_source
from elasdsl.language.source import Source

CORPUS = Path(__file__).resolve().parents[1] / "policies"
SMALL = '"../parts/small.elas"'
_UNSAVED = CORPUS / "good" / "unsaved.elas"


def _reader(text):
    return lambda path: Source(path, text) if path == _UNSAVED else read_source(path)


def check_text(text):
    return check_policy(_UNSAVED, _reader(text))


def check_reform(text, base=SMALL):
    return check_text(f'policy "Test" extends {base}\n{text}')


def load_text(text):
    return load_policy(_UNSAVED, read=_reader(text))


def load_reform(text, base=SMALL):
    return load_text(f'policy "Test" extends {base}\n{text}')


def codes(checked):
    return [diagnostic.code for diagnostic in checked.diagnostics if diagnostic.code != "overturned"]
