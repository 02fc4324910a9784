"""The scales that turn figures into places on a chart."""

from collections.abc import Iterable
from math import ceil, floor, isfinite, log10

from attrs import frozen


@frozen
class Tick:
    at: float
    label: str


@frozen
class ChartScale:
    """A scale that puts the values from `low` to `high` at the places from `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float
    step: float = 1

    @classmethod
    def around(cls, values: Iterable[float], start: float, stop: float, steps: int = 5) -> "ChartScale":
        """Return a scale that holds zero and these values, and ends on round numbers."""
        known = [0, *(value for value in values if isfinite(value))]
        low, high = min(known), max(known)
        if low == high:
            low, high = -1, 1
        power = 10.0 ** floor(log10((high - low) / steps))
        step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor * steps >= high - low)
        return cls(floor(low / step) * step, ceil(high / step) * step, start, stop, step)

    def __call__(self, value: float) -> float:
        share = (value - self.low) / ((self.high - self.low) or 1)
        return round(self.start + share * (self.stop - self.start), 1)

    def ticks(self, unit: str = "", signed: bool = False) -> list[Tick]:
        """Return a labelled tick at each step."""
        places = max(0, -floor(log10(self.step)))
        values = (n * self.step for n in range(round(self.low / self.step), round(self.high / self.step) + 1))
        form = f"{'+' if signed else ''},.{places}f"
        return [
            Tick(self(value), f"{value:{form}}{unit}".replace("-", "−") if value else "0") for value in values
        ]
