"""A column as its distinct texts, so that Python has to read each text only once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from attrs import frozen
from numpy.typing import NDArray

from elasdsl.io.text import number_text
from elasdsl.registry.read.spellings import trimmed


@frozen(eq=False)
class DistinctTexts:
    """The trimmed texts in a column, and the index of each row's text. A null is the text ""."""

    texts: list[str]
    index: NDArray[np.intp]

    @classmethod
    def of(cls, cells: pa.ChunkedArray) -> "DistinctTexts":
        """Return the distinct texts of a column of any type."""
        encoded = cells.dictionary_encode(null_encoding="encode").combine_chunks()
        values = encoded.dictionary
        if pa.types.is_floating(values.type):
            # Arrow would write a long id with an exponent.
            texts = ["" if value is None else number_text(value) for value in values.to_pylist()]
        else:
            texts = [text or "" for text in values.cast(pa.string()).to_pylist()]
        if not all_digits(texts):
            texts = [trimmed(text) for text in texts]
        index = encoded.indices
        if index.null_count:  # A column that came with a dictionary, as from Parquet, keeps its nulls.
            index = index.cast(pa.int64()).fill_null(len(texts))
        return cls([*texts, ""], index.to_numpy().astype(np.intp))

    def spread(self, values: Sequence[Any], dtype: Any = bool) -> NDArray[Any]:
        """Return a value for each row, given a value for each text."""
        return np.array(values, dtype).take(self.index)

    def categorical(self, words: Sequence[str], categories: Sequence[str]) -> "pd.Categorical[str]":
        """Return a category for each row, given a word for each text. Any other word becomes missing."""
        code_of = {word: code for code, word in enumerate(categories)}
        codes = self.spread([code_of.get(word, -1) for word in words], np.int32)
        return pd.Categorical.from_codes(codes, pd.Index(list(categories), dtype="object"), validate=False)


def all_digits(texts: Sequence[str]) -> bool:
    """Return whether the texts hold nothing but 0 to 9. One such test saves cleaning thousands of ids."""
    return "".join(texts).encode().isdigit()
