"""Putting instructions in order as one LLVM function, which loops over the rows of a table.

Each instruction is written once, in the innermost branch that contains all its uses. So the code grows no
faster than the policy, and work that only one branch needs is skipped when that branch is not taken. An
instruction may run although its result is not needed, which is safe because none can fail.
"""

from collections.abc import Sequence

from attrs import define, field

from elas_engine.interface import TABLES

_WORTH_SKIPPING = 6  # A branch with fewer instructions costs less than a jump that is guessed wrongly.

_FIND_TABLES = "".join(
    f"""
  %{table}.at = getelementptr [2 x i64], ptr %tables, i64 {number}
  %{table} = load ptr, ptr %{table}.at
  %{table}.width.at = getelementptr i64, ptr %{table}.at, i64 1
  %{table}.width = load i64, ptr %{table}.width.at"""
    for number, table in enumerate(TABLES)
)
_FUNCTION = """
define void @{name}(ptr %tables, ptr noalias %rows, i64 %count, i64 %row.width) nounwind {{
start:{find_tables}
  br label %each_row
each_row:
  %row = phi ptr [%rows, %start], [%next_row, %next]
  %left = phi i64 [%count, %start], [%fewer, %next]
  {body}
  br label %next
next:
  %next_row = getelementptr double, ptr %row, i64 %row.width
  %fewer = sub i64 %left, 1
  %done = icmp eq i64 %fewer, 0
  br i1 %done, label %end, label %each_row
end:
  ret void
}}"""
# These stand before and after a branch that is computed only if it is taken. A skipped branch gives 0.
_BRANCH_START = """br label %{label}.test
{label}.test:
  %{label}.taken = fcmp oeq double {condition}, {taken_at}
  br i1 %{label}.taken, label %{label}.begin, label %{label}.after
{label}.begin:"""
_BRANCH_END = """br label %{label}.end
{label}.end:
  br label %{label}.after
{label}.after:
  %{label} = phi double [{value}, %{label}.end], [0.0, %{label}.test]"""


@define(eq=False)
class _Block:
    """The whole body of the loop, or one branch of a choice."""

    enclosing: "_Block | None" = None
    depth: int = 0
    instructions: list["_Instruction"] = field(factory=list)
    size: int = 0  # The number of instructions, with those of nested branches.


@define(eq=False)
class _Instruction:
    name: str
    template: str  # The LLVM code, with `{}` for each operand.
    operands: Sequence[str]
    is_choice: bool = False  # If so, the operands are a condition, the value for yes and the value for no.
    branches: Sequence[_Block] = ()


@define
class RoutineBuilder:
    """The instructions of one routine. A value is written as LLVM writes it: a name or a constant."""

    _instructions: list[_Instruction] = field(factory=list)

    def call(self, function: str, *operands: str, is_choice: bool = False) -> str:
        """Add a call such as `@ADD(double {}, double {})`, and return the name of its result.

        With `is_choice`, the second operand is needed only if the first is yes, and the third if it is no.
        """
        name = f"%v{len(self._instructions)}"
        self._instructions.append(_Instruction(name, f"{name} = call double {function}", operands, is_choice))
        return name

    def store(self, column: int, value: str) -> None:
        """Write a value to a column of the present row."""
        name = f"%output{column}"
        template = f"{name} = getelementptr double, ptr %row, i64 {column}\n  store double {{}}, ptr {name}"
        self._instructions.append(_Instruction(name, template, [value]))

    def source(self, name: str) -> str:
        """Return the LLVM code of the whole function."""
        lines: list[str] = []
        _write_block(_assign_blocks(self._instructions), lines)
        return _FUNCTION.format(name=name, find_tables=_FIND_TABLES, body="\n  ".join(lines))


def _assign_blocks(instructions: Sequence[_Instruction]) -> _Block:
    """Put each instruction into the innermost block that contains all its uses, and return the outermost."""
    body = _Block()
    homes: dict[str, _Block] = {}
    # Going backwards, all the uses of a value are met before the instruction that computes it.
    for instruction in reversed(instructions):
        home = homes.setdefault(instruction.name, body)
        if instruction.is_choice:
            instruction.branches = [_Block(home, home.depth + 1), _Block(home, home.depth + 1)]
            users = [home, *instruction.branches]
        else:
            users = [home] * len(instruction.operands)
        for operand, user in zip(instruction.operands, users, strict=True):
            if operand.startswith("%"):
                homes[operand] = _common_block(homes.get(operand, user), user)
    for instruction in instructions:
        home = homes[instruction.name]
        home.instructions.append(instruction)
        home.size += 1 + sum(branch.size for branch in instruction.branches)
    return body


def _common_block(one: _Block, other: _Block) -> _Block:
    """Return the innermost block that contains both."""
    while one is not other:
        if one.depth < other.depth:
            one, other = other, one
        assert one.enclosing
        one = one.enclosing
    return one


def _write_block(block: _Block, lines: list[str]) -> None:
    for instruction in block.instructions:
        operands = instruction.operands
        if instruction.is_choice:
            operands = _write_branches(instruction, lines)
        lines.append(instruction.template.format(*operands))


def _write_branches(choice: _Instruction, lines: list[str]) -> list[str]:
    """Write both branches of a choice, and return its operands by the names that they have afterwards."""
    condition, *values = choice.operands
    operands = [condition]
    for branch, value, taken_at in zip(choice.branches, values, (1.0, 0.0), strict=True):
        if branch.size < _WORTH_SKIPPING:
            _write_block(branch, lines)
            operands.append(value)
        else:
            label = f"branch{len(lines)}"
            lines.append(_BRANCH_START.format(label=label, condition=condition, taken_at=taken_at))
            _write_block(branch, lines)
            lines.append(_BRANCH_END.format(label=label, value=value))
            operands.append(f"%{label}")
    return operands
