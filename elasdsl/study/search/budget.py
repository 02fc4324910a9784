"""How a search spends its runs."""

from math import ceil

from attrs import frozen

from elasdsl.errors import ElasError
from elasdsl.settings import MAX_RUNS
from elasdsl.study.search.goals import Goals
from elasdsl.study.search.space import Space

LEAST = 20
MAX_TRIALS = 1000  # a larger budget gives each more runs, so that the surfaces take no more memory
_RUNS_PER_PARAMETER = 100
_MOST_BLOCKS = 16
_FINALISTS, _FINALISTS_OF_A_TRADE_OFF = 5, 8


@frozen
class Budget:
    """A trial is a point with one block of runs. The baseline has every block, so each trial has a twin."""

    trials: int
    blocks: int
    block_size: int
    finalists: int
    fresh_runs: int  # of each finalist, and of the baseline

    @property
    def exploring(self) -> int:
        return (self.trials + self.blocks) * self.block_size

    @property
    def total(self) -> int:
        return self.exploring + (self.finalists + 1) * self.fresh_runs

    def runs_of(self, block: int) -> range:
        """They are numbered past those of any study, so no finalist and no `compare` meets them again."""
        first = MAX_RUNS + 1 + block * self.block_size
        return range(first, first + self.block_size)


def budget_of(given: int | str | None, runs: int, space: Space, goals: Goals) -> Budget:
    """The fresh runs take at most half. Less is spent if there are only a few points to try."""
    if runs < 2:
        raise ElasError("a search needs 2 runs or more of each finalist", "Leave out --runs, or give 20.")
    if given is None:
        given = min(_RUNS_PER_PARAMETER * len(space.parameters) + 10 * runs, MAX_RUNS)
    text = str(given).strip()
    if not (text.isdecimal() and len(text) < 10 and LEAST <= (total := int(text)) <= MAX_RUNS):
        hint = f"Give a whole number of runs from {LEAST} to {MAX_RUNS:,}."
        raise ElasError(f"`budget` cannot be {text[:60]!r}", hint)
    runs = min(runs, total // 6)  # enough for the baseline and two finalists
    wanted = _FINALISTS if len(goals.objectives) == 1 else _FINALISTS_OF_A_TRADE_OFF
    finalists = min(wanted, total // 2 // runs - 1, space.size)
    left = total - (finalists + 1) * runs
    block_size = ceil(left / (MAX_TRIALS + _MOST_BLOCKS))
    slots = left // block_size
    blocks = min(max(2, slots // 10), _MOST_BLOCKS)
    return Budget(min(slots - blocks, space.size * blocks), blocks, block_size, finalists, runs)
