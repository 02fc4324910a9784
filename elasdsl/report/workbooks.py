"""An answer's numbers as Excel workbooks."""

from functools import partial
from pathlib import Path

import pyarrow as pa

from elasdsl.io.xlsx_files import write_xlsx
from elasdsl.report.answer import Answer
from elasdsl.report.brief_sheet import add_brief_sheet
from elasdsl.report.wording import measure_title


def write_workbooks(answer: Answer, folder: Path) -> None:
    """Write a workbook for each table. One of measures gets a last column that has each in words.

    The workbook of a comparison begins with its brief.
    """
    for name, table in answer.data.items():
        described = table
        if "measure" in table:
            described = table.assign(description=table["measure"].map(measure_title))
        brief = partial(add_brief_sheet, answer=answer) if answer.brief and name == "comparison" else None
        write_xlsx([pa.Table.from_pandas(described, preserve_index=False)], folder / f"{name}.xlsx", brief)
