"""Read a model folder as `elasdsl fit` writes it. Whatever it leaves out stays as built in."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from hashlib import sha256
from math import inf
from pathlib import Path
from typing import Any

from attrs import frozen

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.io.text import decode
from elasdsl.io.yaml_files import MAX_YAML_BYTES, YamlError, read_data
from elasdsl.language import types as t
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.loading.load import read_source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse
from elasdsl.models.needs import needs
from elasdsl.registry.problems import Problem

FORMAT = 1
NOTE, VARIABLES, COEFFICIENTS, FIGURES = "models.json", "variables.elas", "coefficients.elas", "figures.yaml"

# These are the random effects of each acceptance model.
EFFECTS = {
    "center_predictor": ("donor", "center"),
    "adult_elective": ("donor", "center", "registration"),
    "adult_urgent": ("donor", "center", "registration"),
    "child_elective": ("donor", "center", "registration"),
    "child_urgent": ("donor", "center", "registration"),
}
PREDICTORS = (
    *EFFECTS,
    *("adult_choice", "child_choice", "split_predictor", "rescue_predictor"),
    *("elective_log_scale", "urgent_log_scale"),
)
# Each model of graft failure has a spread, which is 1 divided by its Weibull shape.
SPREADS = {"elective_log_scale": "elective_spread", "urgent_log_scale": "urgent_spread"}


def sd_name(predictor: str, effect: str) -> str:
    """Return the name of the `let` that holds the standard deviation of a random effect."""
    return f"{predictor.removesuffix('_predictor')}_sd_{effect}"


DEVIATIONS = tuple(sd_name(name, effect) for name, effects in EFFECTS.items() for effect in effects)
# A folder can replace these, and the figures of staged rescue. Its other definitions only serve them.
REPLACEABLE: dict[str, t.Type] = {
    **dict.fromkeys([*PREDICTORS, *SPREADS.values(), *DEVIATIONS], t.NUMBER),
    "can_split": t.FLAG,
}
MAX_REFUSALS = 10_000

Definition = s.Let | s.Function | s.Block


@frozen(eq=False)
class ModelFolder:
    """The definitions and figures that a folder puts in place of the built-in ones."""

    definitions: tuple[Definition, ...] = ()
    figures: Mapping[str, Any] = {}
    edited: tuple[str, ...] = ()  # These files are no longer as `fit` wrote them.
    synthetic: bool = False  # The models were fitted on a synthetic registry.

    def warnings(self, real_data: bool) -> Iterator[Problem]:
        """Yield warnings about edited files, misspelt countries, and synthetic models on real data."""
        for file in self.edited:
            message = f"{file} of the models was edited or cut short after `elasdsl fit` wrote it"
            hint = f"If you did not edit it, copy it again. If you did, delete its checksum in {NOTE}."
            yield Problem(message, hint, fatal=False)
        named, known = set(map(str, self.figures.get("rescue", ()))), set(needs().words[t.COUNTRY].known)
        for name in sorted(named - known):
            if hint := did_you_mean(name, sorted(known - named)):
                message = f"{FIGURES} of the models has `rescue` for the unknown country `{name}`"
                yield Problem(message, hint, fatal=False)
        if self.synthetic and real_data:
            hint = "Fit them on your own registry, or leave out `models`."
            yield Problem("the models were fitted on a synthetic registry", hint, fatal=False)


def files(folder: Path) -> list[Path]:
    """Return the files there that a simulation reads. Without any, it is a folder of published tables."""
    return [folder / name for name in (NOTE, VARIABLES, COEFFICIENTS, FIGURES) if (folder / name).is_file()]


def read_folder(folder: Path, rescue_figures: Iterable[str]) -> ModelFolder:
    """Return what a model folder holds. `rescue_figures` are the names that it can set for staged rescue."""
    note = _note(folder)
    variables, coefficients = _definitions(folder / VARIABLES), _definitions(folder / COEFFICIENTS)
    definitions = definitions_in([*variables, *coefficients])
    check_all_used(coefficients, readers=definitions, models=[*REPLACEABLE, *rescue_figures])
    figures = _figures(folder / FIGURES) if (folder / FIGURES).is_file() else {}
    return ModelFolder(tuple(definitions), figures, _edited(folder, note), note.get("synthetic") is True)


def definitions_in(statements: Iterable[s.Statement]) -> list[Definition]:
    """Return the statements of a file of models, which must all be definitions with different names."""
    by_name: dict[str, Definition] = {}
    for statement in statements:
        match statement:
            case s.Let(name=name) | s.Function(name=name) | s.Block(kind="table", name=name):
                if name.text in by_name:
                    first = ("first here", by_name[name.text].name.span)
                    raise policy_error(
                        "duplicate", f"`{name.text}` is defined twice", name.span, "Keep one.", first
                    )
                by_name[name.text] = statement
            case _:
                hint = "A file of models holds only `let` and `table`."
                raise policy_error(
                    "syntax", "this statement does not belong to a model", statement.span, hint
                )
    return list(by_name.values())


def check_all_used(
    definitions: Iterable[Definition], readers: Iterable[Definition], models: Collection[str]
) -> None:
    """Raise an error for a definition that is not one of the `models`, and that none of the `readers` reads.

    Otherwise a model under a misspelt name would silently leave the built-in one in force.
    """
    names_read = {
        part.text
        for reader in readers
        for part in s.walk(reader)
        if isinstance(part, s.Name) and part is not reader.name
    }
    for definition in definitions:
        name = definition.name
        if name.text not in models and name.text not in names_read:
            message = f"`{name.text}` is not a model, and no model reads it"
            hint = did_you_mean(name.text, models) or "Use it in a model, or remove it."
            raise policy_error("unknown-name", message, name.span, hint)


def _definitions(path: Path) -> list[Definition]:
    return definitions_in(parse(read_source(path)).statements) if path.is_file() else []


def _note(folder: Path) -> dict[str, Any]:
    """Return the folder's models.json, once its format is known and the files that it lists are found."""
    hint = f'Restore it. In a folder that you write yourself, it needs to hold only {{"format": {FORMAT}}}.'
    try:
        note = json.loads(decode((folder / NOTE).read_bytes(), folder / NOTE))
        version, listed = note["format"], [str(name) for name in note.get("files", ())]
    except FileNotFoundError:
        raise ElasError(f"{folder / NOTE} does not exist", hint) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise ElasError(f"{folder / NOTE} does not say which format the folder has", hint) from None
    if version != FORMAT:
        message = f"{folder} has format {str(version)[:20]}, and this release reads format {FORMAT}"
        raise ElasError(message, "Install a later release of elasdsl.")
    for name in (VARIABLES, COEFFICIENTS, FIGURES):
        if name in listed and not (folder / name).is_file():
            raise ElasError(
                f"{folder / name} does not exist", "Copy the whole folder, or fit the models again."
            )
    return dict(note)


def _edited(folder: Path, note: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the names of the files that no longer match their checksums.

    A formula that has lost its last lines is still a formula, so nothing else would notice. Line ends do
    not count, since Windows may have changed them.
    """
    checksums = note.get("checksums")
    if not isinstance(checksums, dict):
        return ()
    return tuple(
        path.name
        for path in files(folder)
        if path.name != NOTE and path.name in checksums
        if checksums[path.name] != sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    )


def _figures(path: Path) -> dict[str, Any]:
    """Return the figures that a folder's figures.yaml replaces, once their form is checked."""
    if path.stat().st_size > MAX_YAML_BYTES:
        raise ElasError(f"{path} is larger than {MAX_YAML_BYTES:,} bytes", "Restore it.")
    try:
        figures = read_data(decode(path.read_bytes(), path)) or {}
    except YamlError as error:
        hint = error.hint or "Check the brackets and the indentation."
        raise ElasError(f"{path}, line {error.line}: {error}", hint) from None
    if not isinstance(figures, dict):
        raise ElasError(f"{path} holds no figures", f"It can hold {', '.join(_FORMS)}.")
    for name, value in figures.items():
        if name not in _FORMS:
            hint = did_you_mean(str(name), _FORMS) or f"Choose from: {', '.join(_FORMS)}."
            raise ElasError(f"{path}: a model folder cannot set `{name}`", hint)
        has_form, form = _FORMS[name]
        try:
            sound = has_form(value)
        except (LookupError, TypeError, ValueError, AttributeError):
            sound = False
        if not sound:
            raise ElasError(f"{path}: `{name}` has a wrong or missing figure", f"Write {form}.")
    return figures


def _has_decimal_comma(row: Any) -> bool:
    """Return whether a row has a number for a key, which is how YAML reads the 69 in `{share: 0,69}`."""
    return any(str(key).isdigit() for key in row)


def _is_hazard(row: Any) -> bool:
    if _has_decimal_comma(row):
        return False
    groups = (row[group] for group in t.BLOOD_GROUP.members)
    return bool(0 < row["shape"] < inf) and all(
        0 < scale < inf and isinstance(most, int) and 0 <= most <= MAX_REFUSALS for scale, most in groups
    )


def _is_relisting(bands: Any) -> bool:
    ends = [band["below"] for band in bands]
    return ends == sorted(set(ends)) and ends[0] > 0 and ends[-1] == inf and all(map(_is_band, bands))


def _is_band(band: Any) -> bool:
    if _has_decimal_comma(band):
        return False
    left = band["left"]
    return bool(0 <= band["share"] <= 1 and 0 < min(left) <= max(left) <= 1 and left == sorted(left))


_HAZARD = "{shape: 2, O: [17, 21], A: [15, 20], B: [14, 11], AB: [9, 7]}"
# For each key of figures.yaml, these are a test of its value and a description of the right form.
_FORMS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "rescue": (lambda rows: all(map(_is_hazard, rows.values())), f"a line for each country, like {_HAZARD}"),
    "rescue_elsewhere": (_is_hazard, f"it like {_HAZARD}"),
    "relisting": (
        lambda groups: set(groups) == {"elective", "urgent"} and all(map(_is_relisting, groups.values())),
        "bands for `elective` and `urgent`, like {below: 7, share: 0.7, left: [0.1, 0.5, 0.9]}. "
        "`below` rises to .inf, and `left` rises from above 0 to at most 1",
    ),
}
