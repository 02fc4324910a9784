"""SAS, SPSS and Stata can give each code in a column a label. The value may be the label, or the code."""

import re
from collections.abc import Collection

import pyarrow as pa

from elasdsl.registry.layout import ColumnKind, ColumnLayout
from elasdsl.registry.read import numbers, spellings
from elasdsl.registry.read.distinct import DistinctTexts
from elasdsl.registry.read.sheets import ValueLabels
from elasdsl.registry.read.spellings import spelling_key

_LIKE_AN_ID = re.compile(r"\S*\d\S*")


def with_labels(cells: pa.ChunkedArray, labels: ValueLabels, column: ColumnLayout) -> pa.ChunkedArray:
    """Return a column as text, with a code's label wherever the label is the value.

    So 1 = "Male" gives Male, and 999 = "unknown" among weights gives an unknown weight. A label that we do
    not know only explains a code that is a word, such as T = "Transplantable".
    """
    distinct = DistinctTexts.of(cells)
    known = _known_spellings(column)
    codes = [code for code in distinct.texts if not spellings.is_missing(code)]
    numbers_are_values = _numbers_are_values(codes, labels, column, known)

    def value_of(code: str) -> str:
        label = labels.get(code, code)
        if spelling_key(label) in known or (spellings.is_unknown(label) and column.kind != ColumnKind.ID):
            return label
        return code if numbers_are_values or not numbers.readings(code) else label

    values = pa.array([value_of(code) or None for code in distinct.texts], pa.string())
    return pa.chunked_array([values.take(distinct.index)])


def _known_spellings(column: ColumnLayout) -> Collection[str]:
    if column.kind == ColumnKind.FLAG:
        return spellings.flags()
    return spellings.places() if column.kind == ColumnKind.PLACE else spellings.words_by_key(column.codes)


def _numbers_are_values(
    codes: Collection[str], labels: ValueLabels, column: ColumnLayout, known: Collection[str]
) -> bool:
    """Return whether the numeric codes in a column are its values, which the labels only explain.

    That holds for ids, for a scale whose every step has a label, and for the layout's own codes. But Stata's
    `encode` and a factor in R number the distinct values, and the labels are then the real ids or numbers.
    """
    used = {code: labels[code] for code in codes if code in labels}
    all_have_labels = len(used) == len(codes)
    if column.kind == ColumnKind.ID:
        return not (all_have_labels and all(map(_LIKE_AN_ID.fullmatch, used.values())))
    if column.kind == ColumnKind.NUMBER:
        return all_have_labels and not any(map(numbers.readings, used.values()))
    return all(code in known for code, label in used.items() if not spellings.is_unknown(label))
