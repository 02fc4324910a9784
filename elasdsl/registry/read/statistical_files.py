"""Reading of the files of SAS, SPSS and Stata, with the library pyreadstat."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.io.text import number_text
from elasdsl.registry.problems import file_error
from elasdsl.registry.read import limits
from elasdsl.registry.read.sheets import ValueLabels
from elasdsl.registry.read.spellings import spelling_key, trimmed

_DAY = 86_400  # seconds
_FARTHEST = 10_000 * 365 * _DAY  # A moment beyond this is no date, and could overflow.
SHORT_NAME = 8  # Old formats, such as version 5 of SAS's .xpt, cut every name to this length.


@frozen
class _Program:
    """A statistical program. It stores a date as a number, which only the column's format shows to be one.

    We convert these numbers ourselves, because pyreadstat knows few of the formats that are used in Europe.
    """

    name: str
    epoch: str
    # These are patterns for the start of a format, in upper case. The first that fits decides.
    durations: str
    moments: str
    days: str = ""
    tick: float = 1  # Durations and moments count units of this many seconds.


_SAS = _Program(
    "SAS",
    epoch="1960-01-01",
    durations=r"(TIME|TIMEAMPM|HHMM|TOD|(E|B|IS)8601TM)[\d.]*$",
    moments=r"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|DTWKDATX|NLDATM\D*|(E|B|IS)8601D[TNZX]|...DFDT)[\d.]*$",
    days=r"(DATE|(DDMMYY|MMDDYY|YYMMDD|WEEKDAT|WORDDAT).?|NLDATE\D*|(E|B|IS)8601DA|...DF(DD|DE|W.X))[\d.]*$",
)
_SPSS = _Program("SPSS", epoch="1582-10-14", durations=r"[DM]?TIME", moments=r"[AEJS]?DATE|YMDHMS")
_STATA = _Program(
    "Stata", epoch="1960-01-01", durations=r"%-?TCHH[:MS.]*$", moments=r"%-?TC", days=r"%-?T?D", tick=0.001
)
# Each ending has its program, and the function of pyreadstat that reads it.
_FORMATS = {
    ".sas7bdat": (_SAS, "read_sas7bdat"),
    ".xpt": (_SAS, "read_xport"),
    ".sav": (_SPSS, "read_sav"),
    ".zsav": (_SPSS, "read_sav"),
    ".dta": (_STATA, "read_dta"),
}
ENDINGS = tuple(_FORMATS)


@frozen(eq=False)
class LabelledTable:
    """The table in a statistical file, with the value labels by the `spelling_key` of the column's name."""

    frame: pd.DataFrame
    labels: dict[str, ValueLabels]
    in_code_page: bool


def read_statistical_file(path: Path, known: set[str], file: str) -> LabelledTable:
    """Return the table in a file, with dates as dates. The codes that it declares as missing are empty."""
    import pyreadstat

    try:
        try:
            return _read(path, known, file, encoding=None)
        except (UnicodeDecodeError, pyreadstat.ReadstatError):
            # Some files do not say which encoding they have, or name a wrong one.
            return _read(path, known, file, encoding="windows-1252")
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        program, _ = _FORMATS[path.suffix.lower()]
        message = f"this is not a file of {program.name}, or it is damaged"
        raise file_error(file, message, "Export it again, or as CSV.") from error


def sas_catalogues(folder: Path) -> list[Path]:
    """Return the files in a folder in which SAS keeps the value labels of its tables."""
    return sorted(path for path in folder.iterdir() if path.suffix.lower() == ".sas7bcat")


def _read(path: Path, known: set[str], file: str, encoding: str | None) -> LabelledTable:
    import pyreadstat

    program, function = _FORMATS[path.suffix.lower()]
    read = getattr(pyreadstat, function)
    # A small compressed file can hold a huge table, so its shape is checked before it is read.
    _, about = read(path, metadataonly=True, encoding=encoding)
    limits.check_shape(file, about.number_rows or 0, about.number_columns)
    most_rows = min(limits.ROWS, limits.CELLS // max(about.number_columns, 1))
    frame, about = read(path, row_limit=most_rows + 1, encoding=encoding, disable_datetime_conversion=True)

    labels = dict(about.variable_value_labels)
    if program == _SAS:
        labels |= _labels_in_catalogues(path, about.original_variable_types, encoding)
    for name, stored_as in about.readstat_variable_types.items():
        if stored_as != "string":
            format_ = (about.original_variable_types.get(name) or "").upper()
            frame[name] = _numbers_or_times(frame[name], stored_as, format_, program)
    names = {name: name for name in about.column_names}
    if max(map(len, names), default=0) == SHORT_NAME:
        names = {name: _whole_name(name, about.column_names_to_labels[name] or "", known) for name in names}
    by_key = {spelling_key(names[name]): _as_texts(of_column) for name, of_column in labels.items()}
    return LabelledTable(frame.rename(columns=names), by_key, in_code_page=encoding is not None)


def _labels_in_catalogues(
    path: Path, formats: Mapping[str, str | None], encoding: str | None
) -> dict[str, Any]:
    """Return the value labels of each column whose format is in a catalogue beside a file of SAS."""
    import pyreadstat

    def without_width(format_: str | None) -> str:
        return (format_ or "").upper().rstrip("0123456789.")

    by_format: dict[str, Any] = {}
    for catalogue in sas_catalogues(path.parent):
        _, about = pyreadstat.read_sas7bcat(catalogue, encoding=encoding)
        by_format |= {without_width(name): labels for name, labels in about.value_labels.items()}
    return {name: labels for name in formats if (labels := by_format.get(without_width(formats[name])))}


def _numbers_or_times(column: "pd.Series[Any]", stored_as: str, format_: str, program: _Program) -> Any:
    """Return a numeric column as the dates, durations or numbers that its format shows."""
    numbers = pd.to_numeric(column)
    if re.match(program.durations, format_):
        return _durations(numbers * program.tick)
    for pattern, seconds in ((program.moments, program.tick), (program.days, _DAY)):
        if pattern and re.match(pattern, format_):
            return np.datetime64(program.epoch, "s") + _durations(numbers * seconds)
    return numbers.astype(np.float32) if stored_as == "float" else numbers


def _durations(seconds: "pd.Series[float]") -> Any:
    """Return whole seconds. Rounding to the millisecond first undoes the error of a fraction of a day."""
    return np.floor(seconds.clip(-_FARTHEST, _FARTHEST).round(3).to_numpy()).astype("timedelta64[s]")


def _whole_name(name: str, label: str, known: set[str]) -> str:
    """Return the known name that was cut to this one, if the column's label or its start tells which."""
    if len(name) < SHORT_NAME or spelling_key(name) in known:
        return name
    if spelling_key(label) in known:
        return label
    fitting = [whole for whole in known if whole.startswith(name.lower())]
    return fitting[0] if len(fitting) == 1 else name


def _as_texts(labels: Mapping[float | str, str]) -> ValueLabels:
    """Return labels by the text of their code. A label such as "1. Male" loses the code that it repeats."""
    texts = {}
    for code, label in labels.items():
        text = trimmed(code) if isinstance(code, str) else number_text(code)
        texts[text] = re.sub(rf"^{re.escape(text)} ?[.:=)-] ?(?=[^\W\d])", "", trimmed(label))
    return texts
