"""The names of measures as a user writes them, in `--measure` and in the goals of a search."""

import re
from collections.abc import Iterable

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.measures.names import measure_name, split_name
from elasdsl.measures.quantities import quantities

EVERY = "*"  # As a level, this stands for each group of its column.
# In a group, the column is a word or a condition in round brackets.
_GROUP = re.compile(r"""\s*\[\s*(\w+|\(.*?\))\s*==?\s*["']?([^\[\]]+?)["']?\s*\]""")


def read_measure(text: str) -> str:
    """Return the standard spelling of a measure's name. Only a run can show whether its group exists."""
    quantity = _GROUP.sub("", text).strip()
    if not (re.fullmatch(r"\w+", quantity) and text.strip().startswith(quantity)):
        hint = 'Give one name, such as all_deaths or "died[sex=female]". For several, repeat the flag.'
        raise ElasError(f"{text[:60]!r} is not the name of a measure", hint)
    if quantity not in quantities():
        hint = did_you_mean(quantity, quantities()) or f"Choose from: {', '.join(quantities())}."
        raise ElasError(f"there is no measure `{quantity}`", hint)
    return measure_name(quantity, set(_GROUP.findall(text)))


def has_wildcard(name: str) -> bool:
    """Return whether a name stands for every group of some column."""
    return any(level == EVERY for _, level in split_name(name)[1])


def matching(name: str, measures: Iterable[str]) -> list[str]:
    """Return those of the measures that a name stands for. Without a `*`, that is only the name itself."""
    quantity, wanted = split_name(name)

    def matches(measure: str) -> bool:
        group = split_name(measure)[1]
        return len(group) == len(wanted) and all(
            cell in ((column, level), (column, EVERY))
            for cell, (column, level) in zip(wanted, group, strict=True)
        )

    return [measure for measure in measures if measure.partition("[")[0] == quantity and matches(measure)]
