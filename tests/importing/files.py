import csv
from pathlib import Path


def saved(rows, name="table.csv", encoding="utf-8", delimiter=","):
    with Path(name).open("w", encoding=encoding, newline="") as file:
        names = list(dict.fromkeys(name for row in rows.values() for name in row))
        writer = csv.DictWriter(file, names, delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows.values())
    return Path(name)


def body(path):
    """A written file without the comments at its top."""
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    return "".join(line for line in lines if not line.startswith("#"))


def statements(path):
    return body(path).partition("\n")[2].strip()


def said(imported):
    return "\n".join(remark.text for remark in imported.remarks)
