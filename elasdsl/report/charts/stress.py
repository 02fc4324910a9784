"""The figure of a stress test: the main effects in every scenario."""

from collections.abc import Iterator
from math import isnan

from attrs import evolve

from elasdsl.measures.comparison import OUTCOMES, RUNS_FOR_A_VERDICT, Comparison
from elasdsl.report.charts.forests import Effect, Forest, Mark, mark, scale_for
from elasdsl.report.charts.scales import Scale
from elasdsl.report.verdicts import side
from elasdsl.report.wording import between, capital, decimals, measure_title, number


def stress_figure(comparison: Comparison) -> Forest | None:
    """A panel for each measure, and a section for each policy."""
    names = comparison.headlines(OUTCOMES)
    if comparison.stress is None or not names:
        return None
    effects, stressed = comparison.effects, comparison.stressed
    scales = {
        name: scale_for(
            it
            for policy, own in effects.items()
            if name in own
            for it in (own[name], *stressed[policy][name])
        )
        for name in names
    }
    titles = ["Main comparison", *(capital(scenario.title) for scenario in comparison.scenarios)]
    judged = comparison.runs >= RUNS_FOR_A_VERDICT

    def marks(policy: str, name: str) -> Iterator[Mark | None]:
        if name not in effects[policy]:
            yield from [None] * len(titles)
            return
        own = mark(effects[policy][name], scales[name])
        yield evolve(own, tone="clear" if effects[policy][name].clear else "unclear")
        yield from (_moved(own, effect, scales[name], judged) for effect in stressed[policy][name])

    sections = []
    for arm in comparison.arms[1:]:
        rows = zip(titles, *(marks(arm.name, name) for name in names), strict=True)
        sections.append((arm.title * (len(effects) > 1), [(title, row) for title, *row in rows]))
    return Forest("", [(measure_title(name), scale) for name, scale in scales.items()], sections)


def _moved(own: Mark, effect: Effect, scale: Scale, judged: bool) -> Mark | None:
    if isnan(effect.difference):
        return None
    places = decimals(effect.measure)
    low, high = (effect.difference if isnan(end) else end for end in (effect.low, effect.high))
    return evolve(
        own,
        difference=number(effect.difference, places, signed=True),
        interval=between(effect.low, effect.high, places, signed=True),
        tone="clear" if judged and side(effect) else "unclear",
        places=(scale(low), scale(effect.difference), scale(high)),
    )
