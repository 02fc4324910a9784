"""Reading of the files of SAS, SPSS and Stata, with the library pyreadstat."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from elasdsl.registry.problems import file_error
from elasdsl.registry.read import limits

# Each ending has its program, and the function of pyreadstat that reads it.
_FORMATS = {
    ".sas7bdat": ("SAS", "read_sas7bdat"),
    ".xpt": ("SAS", "read_xport"),
    ".sav": ("SPSS", "read_sav"),
    ".zsav": ("SPSS", "read_sav"),
    ".dta": ("Stata", "read_dta"),
}
ENDINGS = tuple(_FORMATS)

ValueLabels = Mapping[float, str]  # Each numeric code of a column has the text that it stands for.


def read_statistical_file(path: Path, file: str) -> tuple[pd.DataFrame, dict[str, ValueLabels]]:
    """Return the table in a file, and the value labels of its numeric columns by the column's name.

    Dates become dates, and the codes that the file declares as missing become empty.
    """
    import pyreadstat

    program, function = _FORMATS[path.suffix.lower()]
    read = getattr(pyreadstat, function)
    try:
        # A small compressed file can hold a huge table, so its shape is checked before it is read.
        _, about = read(path, metadataonly=True)
        limits.check_shape(file, about.number_rows or 0, about.number_columns)
        most_rows = min(limits.ROWS, limits.CELLS // max(about.number_columns, 1))
        frame, about = read(path, row_limit=most_rows + 1)
        by_format = dict(about.value_labels)
        if program == "SAS":
            for catalogue in sas_catalogues(path.parent):
                by_format |= pyreadstat.read_sas7bcat(catalogue)[1].value_labels
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        message = f"this is not a file of {program}, or it is damaged"
        raise file_error(file, message, "Export it again, or as CSV.") from error
    labels = {
        name: by_format[format_]
        for name, format_ in about.variable_to_label.items()
        if format_ in by_format and pd.api.types.is_numeric_dtype(frame[name])
    }
    return frame, labels


def sas_catalogues(folder: Path) -> list[Path]:
    """Return the files in a folder in which SAS keeps the value labels of its tables."""
    return sorted(path for path in folder.iterdir() if path.suffix.lower() == ".sas7bcat")
