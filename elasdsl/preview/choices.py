"""What the user has set on the page, and the `compare` command that asks the same."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from attrs import evolve, field, frozen

from elasdsl.errors import ElasError
from elasdsl.io.text import as_argument, split_outside_brackets
from elasdsl.preview.controls import Control
from elasdsl.preview.sources import Reading
from elasdsl.study.request import Request, defaults_of, options_of

SELECTIONS = ("where", "by", "measure")  # The page has a field for each of these options.


@frozen
class Choices:
    """The values of the controls that were moved, the pinned values, and the text of each selection.

    The options are every combination of the pinned and the present values, just as with `--vary`.
    """

    values: Mapping[str, str] = field(factory=dict)
    pins: Mapping[str, tuple[str, ...]] = field(factory=dict)
    selections: Mapping[str, str] = field(factory=dict)

    @classmethod
    def first_of(cls, reading: Reading) -> "Choices":
        """Return the choices that the flags and the study file make. Their varied values are pinned."""
        request = reading.request
        return cls(
            pins={name: tuple(values) for name, values in request.vary.items()},
            selections={
                "where": request.where,
                "by": ", ".join(request.by),
                "measure": ", ".join(request.measure),
            },
        )

    def after_save(self, old: Reading, new: Reading) -> "Choices":
        """Return the choices for a new reading. Whatever the save has changed wins over the page."""
        before, now = Choices.first_of(old), Choices.first_of(new)
        values, pins = dict(self.values), dict(self.pins)
        for name, was in old.controls.items():
            control = new.controls.get(name)
            if control != was:
                values.pop(name, None)
                if control is None or (control.kind, control.unit.strip()) != (was.kind, was.unit.strip()):
                    pins[name] = now.pins.get(name, ())
                elif pins.get(name):
                    values[name] = control.written
        for name in {**before.pins, **now.pins}:
            if before.pins.get(name) != now.pins.get(name):
                values.pop(name, None)
                pins[name] = now.pins.get(name, ())
        selections = {
            name: self.selections[name] if text == before.selections[name] else text
            for name, text in now.selections.items()
        }
        return Choices(values, {name: pinned for name, pinned in pins.items() if pinned}, selections)

    def after(self, action: str, name: str, entry: str, reading: Reading) -> "Choices":
        """Return the choices after one action on the page. `name` is that of a control or a selection."""
        control, pinned = reading.controls.get(name), self.pins.get(name, ())
        if action == "reset":
            return Choices.first_of(reading)
        if action == "select" and name in SELECTIONS:
            return evolve(self, selections={**self.selections, name: entry.strip()})
        if action == "set" and control:
            return self._with(control, control.value_of(entry.strip()), pinned)
        if action == "pin" and control:
            value = self.value_of(control)
            return self._with(control, value, tuple(dict.fromkeys([*pinned, value])))
        if action == "unpin" and control:
            others = tuple(value for value in pinned if value != entry)
            return self._with(control, self.values.get(name), others)
        raise ElasError("the page asked for something that it cannot have", "Load the page again.")

    def value_of(self, control: Control) -> str:
        return self.values.get(control.name, control.written)

    def request_for(self, reading: Reading) -> Request:
        """Return the request of the files, with these choices in it."""
        vary = {name: list(pinned) for name, pinned in self.pins.items()}
        for name, value in self.values.items():
            vary[name] = reading.controls[name].in_order([*vary.get(name, ()), value])
        by, measure = (filter(None, split_outside_brackets(self.selections[name])) for name in SELECTIONS[1:])
        return reading.request.changed(
            {"vary": vary, "where": self.selections["where"], "by": list(by), "measure": list(measure)}
        )

    def _with(self, control: Control, value: str | None, pinned: tuple[str, ...]) -> "Choices":
        """Return the choices with one control changed. One that says only what its file says is left out."""
        values, pins = dict(self.values), {**self.pins, control.name: pinned}
        if value is None or (value == control.written and not pinned):
            values.pop(control.name, None)
        else:
            values[control.name] = value
        return evolve(self, values=values, pins={name: kept for name, kept in pins.items() if kept})


def compare_command(request: Request) -> str:
    """Return the command that gives the same figures. It needs no study file, which the page may override."""
    return " ".join(map(as_argument, ["elasdsl", "compare", *request.policies, *_flags_of(request)]))


def _flags_of(request: Request) -> Iterator[str]:
    defaults = defaults_of("compare")
    for name, option in options_of("preview").items():
        value, flag = getattr(request, name), f"--{name.replace('_', '-')}"
        if not option.in_study_file or value == getattr(defaults, name):
            continue
        if name == "vary":
            value = [f"{let}={','.join(values)}" for let, values in value.items()]
        if option.form == "pair":
            yield flag
        elif option.form == "repeatable":
            yield from (word for one in value for word in (flag, one))
        else:
            yield from (flag, _as_text(value))


def _as_text(value: object) -> str:
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value).lower() if isinstance(value, bool) else str(value)
