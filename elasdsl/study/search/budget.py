"""A budget says how a search spends its runs."""

from math import ceil

from attrs import frozen

from elasdsl.errors import ElasError
from elasdsl.simulation.settings import MAX_RUNS
from elasdsl.study.search.goals import Goals
from elasdsl.study.search.space import Space

MAX_TRIALS = 1000  # A larger budget gives each trial more runs, so that the surfaces take no more memory.
_RUNS_PER_PARAMETER = 100
_MOST_BLOCKS = 16
_FINALISTS, _FINALISTS_OF_A_TRADE_OFF = 5, 8


@frozen
class Budget:
    """The numbers of a search's runs.

    A trial is a point with one block of runs. The baseline makes every block, so each trial has a twin.
    """

    trials: int
    blocks: int
    block_size: int
    finalists: int
    fresh_runs: int  # Each finalist has this many, and so has the baseline.

    @property
    def exploring(self) -> int:
        """The number of runs before the finalists are chosen."""
        return (self.trials + self.blocks) * self.block_size

    @property
    def total(self) -> int:
        """The number of runs in all."""
        return self.exploring + (self.finalists + 1) * self.fresh_runs

    def runs_of(self, block: int) -> range:
        """Return the numbers of a block's runs. They are so high that no finalist or `compare` uses them."""
        first = MAX_RUNS + 1 + block * self.block_size
        return range(first, first + self.block_size)


def budget_of(total: int | None, runs: int, space: Space, goals: Goals) -> Budget:
    """Divide a total number of runs, of which the fresh runs take at most half.

    Less is spent if there are only a few points to try.
    """
    if runs < 2:
        raise ElasError("a search needs 2 runs or more of each finalist", "Leave out --runs, or give 20.")
    if total is None:
        total = min(_RUNS_PER_PARAMETER * len(space.parameters) + 10 * runs, MAX_RUNS)
    runs = min(runs, total // 6)  # Half the total must hold the baseline and two finalists.
    wanted = _FINALISTS if len(goals.objectives) == 1 else _FINALISTS_OF_A_TRADE_OFF
    finalists = min(wanted, total // 2 // runs - 1, space.size)
    left = total - (finalists + 1) * runs
    block_size = ceil(left / (MAX_TRIALS + _MOST_BLOCKS))
    slots = left // block_size
    blocks = min(max(2, slots // 10), _MOST_BLOCKS)
    return Budget(min(slots - blocks, space.size * blocks), blocks, block_size, finalists, runs)
