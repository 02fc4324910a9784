"""What can be wrong with data."""

from collections.abc import Iterable

from attrs import frozen

from elasdsl.errors import ElasError


@frozen
class Cell:
    """One place where a problem shows."""

    line: int
    value: str


@frozen
class Problem:
    """One kind of fault in one column of one file, with the first few places where it shows."""

    message: str
    hint: str
    file: str = ""
    column: str = ""
    cells: tuple[Cell, ...] = ()
    count: int = 1
    fatal: bool = True  # otherwise a warning

    def __str__(self) -> str:
        where = [self.file] if self.file else []
        if self.cells:
            where.append(f"line {self.cells[0].line}")
        if self.column:
            where.append(f"column {self.column}")
        value = f": {self.cells[0].value!r}" if self.cells else ""
        more = f" (and {self.count - 1:,} more)" if self.cells and self.count > 1 else ""
        return f"{', '.join(where)}{': ' if where else ''}{self.message}{value}{more}"


class DataError(ElasError):
    """The data are faulty."""

    exit_status = 1

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return DataError, (self.problems,)
