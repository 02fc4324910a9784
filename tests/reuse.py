"""Hundreds of tests use the same few policies and the same cohort. They share the work on those.

A test that is marked `real_path`, or that starts another process, takes every step afresh.
"""

import sys
from functools import lru_cache, wraps

from attrs import asdict, field, frozen

from elasdsl import synth
from elasdsl.compiler import program
from elasdsl.language.loading import load
from elasdsl.language.syntax import parser
from elasdsl.models.load import Models
from elasdsl.paths import RULES
from elasdsl.simulation import inputs

_FROM_FILES = ("predictors", "behaviour", "rescue_strata", "journeys", "own")
_sharing = {"on": True}


def share_steps(patch):
    patch.setattr(parser.grammar(), "parse", _reused(parser.grammar().parse, _arguments, kept=None))
    patch.setattr(parser, "parsed_once", _reused(parser.parsed_once, lambda source, _: source, kept=None))
    patch.setattr(load, "resolve", _bundled_once(load.resolve))
    patch.setattr(Models, "terms", _reused(Models.terms, lambda models, policy: (_identity(models), policy)))
    _replace(patch, program.compile_policy, _reused(program.compile_policy, _program_key))
    _replace(patch, inputs.load_registry, _built_in_once(inputs.load_registry))


def stop_sharing(patch):
    patch.setitem(_sharing, "on", False)


def _replace(patch, original, new):
    """Replace a function in every module that has imported it."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("elasdsl.", "tests.")) and vars(module).get(original.__name__) is original:
            patch.setattr(module, original.__name__, new)


def _built_in_once(load_registry):
    once = _reused(load_registry, lambda *_: synth.synthesize)  # some tests replace it by a smaller one
    return lambda settings, *policies: (load_registry if settings.data else once)(settings, *policies)


def _bundled_once(resolve):
    once = _reused(resolve, lambda loaded: tuple(file.source for file in loaded.files), kept=None)

    def resolved(definitions):
        bundled = all(file.source.path.is_relative_to(RULES) for file in definitions.files)
        return (once if bundled and not definitions.varied else resolve)(definitions)

    return resolved


def _arguments(*given, **named):
    return given, tuple(named.items())


def _program_key(policy, models, announce=None, *rest, **named):
    return policy, _identity(models), rest, tuple(named.items())


def _identity(models):
    """The digest stands for what was read from files. Every other field counts by its value."""
    values = (value for name, value in asdict(models, recurse=False).items() if name not in _FROM_FILES)
    return tuple(tuple(value.items()) if isinstance(value, dict) else value for value in values)


@frozen
class _Call:
    key: object
    make: object = field(eq=False)


def _reused(function, key, kept=24):
    result = lru_cache(kept)(lambda call: call.make())

    @wraps(function)
    def reused(*given, **named):
        if not _sharing["on"]:
            return function(*given, **named)
        return result(_Call(key(*given, **named), lambda: function(*given, **named)))

    return reused
