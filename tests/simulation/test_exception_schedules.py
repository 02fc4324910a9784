"""Python's schedule of an exception, which `check`, `diff` and `expect` use, agrees with the engine's.

Each policy has many generated exceptions. Each candidate was granted one of them, at some age and some
time before the only donor, so one match list shows every exception at many points of its course.
"""

import json
from functools import cache
from random import Random

import pytest
from attrs import frozen

from tests.simulation import builder as b
from tests.simulation.interpreter.values import DAY

OFFER_DAY = 950
CHAINS = 24
# Ages, intervals and delays are multiples of 10 days, so a rise often falls on the very day of a limit.
AGE_LIMITS = (1000, 1100, 1400)
DAYS_HELD = (0, 9, 10, 19, 20, 30, 49, 50, 90, 110, 180, 299, 300, 470, 900)
AGES_AT_GRANT = (700, 910, 970, 990, 1000, 1090, 1500)
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]
# A match list reports `match_meld` and `waiting`. An expectation needs a whole number, so it reads `shown`.
RULES = """
country Germany { centers GBCTP }
curve { survival 98% at 10, slope 0.18, top 40 }
let lab_meld = 6
let match_meld = (candidate.exception_equivalent + candidate.ped_equivalent + candidate.exception_bonus) / 1%
let shown = round(1000 * match_meld)
let waiting = time_held(match_meld)
tiers all { elective otherwise }
rank by tier, earliest candidate.listing_date
"""


@frozen
class Holder:
    """A candidate who was listed with an exception. Times are in days."""

    exception_id: int
    kind: str
    held: int
    age_at_grant: int

    @property
    def name(self):
        return f"c{self.exception_id}_{self.held}_{self.age_at_grant}"

    def row(self):
        day = OFFER_DAY - self.held
        grant = b.grant(day, self.exception_id, kind=self.kind)
        return b.candidate(self.name, b.BERLIN, grant, listed=day, age=(self.age_at_grant - day) / b.YEAR)


def schedule_text(random):
    pick = random.choice
    settings = [f"start {pick(['0%', '10%', '15%', '22 points'])}"]
    if random.random() < 0.9:
        step = pick(["0%", "2.5%", "10%", "45%", "1 point", "3 points"])
        settings.append(f"step {step} every {pick([10, 30, 90])} days")
    settings.append(pick(["", "limit start", "limit 25%", "limit 60%", "limit 30 points"]))
    settings.append(pick(["", "", "delay 20 days", "delay 110 days"]))
    return " ".join(settings)


def chain_text(random, first_id, kind):
    """Return one to three exceptions, each of which is the successor of the one before."""
    length, lines = random.choice([1, 2, 3]), []
    for position in range(length):
        exception_id, settings = first_id + position, schedule_text(random)
        if position < length - 1:
            settings += f" until {AGE_LIMITS[position]} days, successor e{exception_id + 1}"
        elif random.random() < 0.5:
            settings += f" until {AGE_LIMITS[position]} days"
        if length == 1 and kind != "PED" and random.random() < 0.4:
            settings += " bonus 15%"
        lines.append(f'exception e{exception_id} "": {kind} {{ {settings}  Germany {exception_id} }}')
    return "\n".join(lines)


@cache
def generated(seed):
    """Return a policy's text, and for each holder the engine's equivalent and the days it has had that."""
    random, text, holders = Random(seed), RULES, []
    for first_id in range(10, 10 * CHAINS + 1, 10):
        kind = random.choice(["SE", "NSE", "PED"])
        text += chain_text(random, first_id, kind) + "\n"
        for age in random.sample(AGES_AT_GRANT, 3):
            holders += [Holder(first_id, kind, held, age) for held in DAYS_HELD]
    rows = [holder.row() for holder in holders]
    table = b.match_list(*rows, b.donor("d", day=OFFER_DAY), policy=b.reform(text, base=None))
    found = {name: rest for name, *rest in b.rows_of(table, "registration_id", "score", "waiting_days")}
    return text, {holder: found[holder.name] for holder in holders}


def in_python(exceptions, holder, **age):
    """Return the equivalent or the bonus that Python's schedule gives to a holder."""
    (rule,) = [rule for rule in exceptions.rules if rule.id == holder.exception_id]
    equivalent = exceptions.equivalent(rule, holder.held * DAY, **age)
    if equivalent is None:  # The delay has not passed yet.
        return 0
    return rule.bonus or equivalent


@pytest.mark.parametrize("seed", SEEDS)
def test_the_equivalent_at_any_time_and_age(seed):
    text, by_engine = generated(seed)
    exceptions = b.reform(text, base=None).exceptions
    wanted = {holder: in_python(exceptions, holder, age=holder.age_at_grant * DAY) for holder in by_engine}
    assert {holder: score for holder, (score, _) in by_engine.items()} == pytest.approx(wanted, abs=1e-6)
    assert len(set(wanted.values())) > 20


@pytest.mark.parametrize("seed", SEEDS)
def test_without_an_age_the_schedule_holds_until_the_first_age_limit(seed):
    """`diff` shows this schedule."""
    text, by_engine = generated(seed)
    exceptions = b.reform(text, base=None).exceptions
    wrong = [
        holder
        for holder, (score, _) in by_engine.items()
        if score != pytest.approx(in_python(exceptions, holder), abs=1e-6)
    ]
    # The test above would prove little if the age limits and the successors changed nothing.
    assert len(wrong) > 50
    assert min(holder.age_at_grant + holder.held for holder in wrong) >= AGE_LIMITS[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_an_expectation_finds_the_engines_score_and_waiting_time(seed, run, tmp_path):
    text, by_engine = generated(seed)
    lines = ['policy "Generated"', text]
    # An expectation can name an SE or NSE, but not a PED exception.
    holders = [holder for holder in by_engine if holder.kind != "PED"]
    for holder in Random(seed).sample(holders, 120):
        score, days = by_engine[holder]
        age = holder.age_at_grant + holder.held
        lines.append(f"""expect "{holder.name}" {{
            donor {{ center GBCTP }}
            c {{ exception e{holder.exception_id}, held_for {holder.held} days, age {age} days }}
            c has {{ shown {int(1000 * score + 0.5)}, waiting {days:g} days }}
        }}""")
    path = tmp_path / "generated.elas"
    path.write_text("\n".join(lines), encoding="utf-8")
    _, printed, _ = run("check", path, "--format", "json")
    (checked,) = json.loads(printed)["policies"]
    assert [found for found in checked["diagnostics"] if found["severity"] == "error"] == []
    assert checked["expectations"] == {"tried": 120, "met": 120}
