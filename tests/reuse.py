"""Hundreds of tests load and compile the same few policies. These steps are pure, so the tests share them.

The tests that start another process still take every step afresh, and compare the results.
"""

import sys
from functools import cache, lru_cache, wraps

from attrs import astuple, field, frozen

from elasdsl.compiler import program
from elasdsl.language import load, parser
from elasdsl.models.fitted import Models


def share_steps(patch):
    patch.setattr(parser.grammar(), "parse", cache(parser.grammar().parse))
    patch.setattr(parser, "parsed_once", _reused(parser.parsed_once, lambda source, _: source, kept=None))
    patch.setattr(load, "resolve", _reused(load.resolve, _files_and_values))
    patch.setattr(Models, "terms", _reused(Models.terms, lambda models, policy: (_identity(models), policy)))
    original, reused = program.compile_policy, _reused(program.compile_policy, _program_key)
    for name, module in list(sys.modules.items()):
        if name.startswith(("elasdsl.", "tests.")) and vars(module).get("compile_policy") is original:
            patch.setattr(module, "compile_policy", reused)


def _files_and_values(definitions):
    texts = tuple((file.source.path, file.source.text) for file in definitions.files)
    return object() if definitions.varied else texts


def _program_key(policy, models, announce=None, *rest, **named):
    return policy, _identity(models), rest, tuple(named.items())


def _identity(models):
    """The digest stands for the tables."""
    return tuple(value for value in astuple(models, recurse=False) if isinstance(value, str | float | int))


@frozen
class _Call:
    key: object
    make: object = field(eq=False)


def _reused(function, key, kept=24):
    result = lru_cache(kept)(lambda call: call.make())

    @wraps(function)
    def reused(*given, **named):
        return result(_Call(key(*given, **named), lambda: function(*given, **named)))

    return reused
