"""However a policy is mangled, `check` answers with diagnostics that can be shown."""

import os
import random
import re

import pytest

from elasdsl.report.terminal.errors import diagnostic_lines
from tests.language.policies import CORPUS, check_text

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "100"))
TEXTS = [path.read_text(encoding="utf-8") for path in sorted(CORPUS.glob("*/*.elas"))]
TEXTS = [text for text in TEXTS if "eurotransplant" not in text and len(text) < 2_000]
SOUND = [text for text in TEXTS if check_text(text).policy]
TOKEN = re.compile(r'#.*|"[^"\n]*"|[\w.]+|[<>=!]=|\s+|.')
WORDS = sorted({token for text in TEXTS for token in TOKEN.findall(text)})
ODD = [
    "\0",
    "\ufeff",
    "\u200b",
    "1e308",
    "0",
    "1e-320",
    '""',
    "never",
    "none",
    "inherited",
    "tier",
    "layer",
    "curve",
]


def kind(token):
    return token[0].isdigit(), token[0].isalpha(), token[0].isupper(), token[0].isspace()


def mutated(chance, text):
    tokens = TOKEN.findall(text)
    for _ in range(chance.choice([1, 1, 2, 4])):
        at, other = chance.randrange(len(tokens)), chance.choice(tokens)
        alike = [
            word for word in (*tokens, *chance.sample(WORDS, 30), *ODD) if kind(word) == kind(tokens[at])
        ]
        changes = [[], [tokens[at], other], [chance.choice(WORDS)], [chance.choice(ODD)]]
        tokens[at : at + 1] = chance.choice([*changes, *[[chance.choice(alike)]] * 6])
    lines = "".join(tokens).splitlines(keepends=True)
    if chance.random() < 0.2:
        lines.insert(chance.randrange(len(lines) + 1), chance.choice(chance.choice(TEXTS).splitlines(True)))
    text = "".join(lines)
    return text[: chance.randrange(len(text) + 1)] if chance.random() < 0.05 else text


@pytest.mark.parametrize("texts", [TEXTS, SOUND], ids=["any", "sound"])
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_mutated_policies_never_end_in_a_traceback(texts, seed):
    chance, loaded = random.Random(seed), 0
    for _ in range(ROUNDS):
        text = mutated(chance, chance.choice(texts))
        result = check_text(text)
        assert result.policy or result.diagnostics, text
        loaded += bool(result.policy)
        for diagnostic in result.diagnostics:
            shown = "\n".join(line.plain for line in diagnostic_lines(diagnostic))
            assert 0 <= diagnostic.span.start <= diagnostic.span.end <= len(diagnostic.span.source.text), text
            assert diagnostic.hint, text
            assert "__ANON" not in shown, text
    assert loaded  # or the lints were never reached
