"""An answer's numbers as Excel workbooks."""

from pathlib import Path

import pyarrow as pa

from elasdsl.io.xlsx_files import write_xlsx
from elasdsl.report.answer import Answer
from elasdsl.report.wording import measure_title


def write_workbooks(answer: Answer, folder: Path) -> None:
    """Write a workbook for each table of measures, with a last column that has each measure in words."""
    for name, table in answer.data.items():
        described = table.assign(description=table["measure"].map(measure_title))
        write_xlsx([pa.Table.from_pandas(described, preserve_index=False)], folder / f"{name}.xlsx")
