"""Awkward policies, drawn from a seed, for the registries of `generated.py`.

An expression is grown from the templates below. In a template, {number} stands for another number,
{condition} for a condition, and {comparison} for one of < <= > >=. Expressions are sorted by their
subject: "candidate" and "offer" read nothing but that side, and "pair" can read anything.
"""

import re
from random import Random

from tests.simulation.generated import AGES

SUBJECTS = ("candidate", "offer", "pair")
COMPARISONS = ("<", "<=", ">", ">=")
STATISTICS = ("count", "sum", "mean", "median", "min", "max")
NUMBERS = {
    "candidate": [
        "candidate.weight / 5 kg",
        "(candidate.sodium otherwise 137) - 125",
        "candidate.bilirubin otherwise 4",
        "(candidate.height otherwise 175 cm) / 25 cm",
        "candidate.albumin otherwise candidate.inr otherwise 1",
        "if candidate.has_labs then candidate.creatinine else 0",
        "meld_for(candidate.exception_equivalent)",
        "candidate.ped_equivalent / 5%",
        "candidate.exception_bonus / 5%",
        "round(candidate.age_at_listing / 10 years)",
        "if known(candidate.albumin) then candidate.albumin else 3",
    ],
    "offer": ["donor.weight / 5 kg", "donor.age / 10 years", "donor.height / 25 cm"],
    "pair": [
        "4 * donor.weight / candidate.weight",
        "candidate.age / 4 years",
        "abs(donor.age - candidate.age) / 5 years",
        "(offer.date - candidate.listing_date) / 30 days",
        "held / 10 days",
        "round_up(also_held, 30 days) / 10 days",
        "if owed then (offer.date - owed_since) / 30 days else 0",
    ],
}
CONDITIONS = {
    "candidate": [
        "candidate.aco",
        "candidate.status == HU",
        "candidate.marked_down",
        "candidate.sex == female",
        "candidate.dialysis",
        "candidate.blood_group in [A, AB]",
        "candidate.country not in [Germany, Croatia]",
        "Croatia == candidate.country",
        '(candidate.disease otherwise "Other") == "HCC"',
        "known(candidate.sodium)",
        "candidate.exception == hcc",
        "candidate.exception not in [psc, by_rule]",
        'known(candidate.disease) and candidate.disease in ["Metabolic", "Cirrhosis"]',
        "candidate.exception_kind != none",
        "(candidate.sodium < 130) otherwise no",
        *[f"candidate.age {{comparison}} {age} years" for age in AGES],
        *[f"{age} years {{comparison}} candidate.age" for age in AGES],
    ],
    "offer": [
        "donor.dcd",
        "graft == whole",
        "donor.weight {comparison} 46 kg",
        "offer.country == Germany",
        "donor.country != Croatia",
        "donor.blood_group == O",
    ],
    "pair": [
        "owed",
        "candidate.center == offer.center",
        "candidate.country == offer.country",
        "candidate.party != offer.party",
        "candidate.region == offer.region",
        "candidate.blood_group == donor.blood_group",
    ],
}
NUMBER_FORMS = [
    "{number} + {number}",
    "{number} - {number}",
    "2 * {number}",
    "{number} + 3 * {condition}",
    "-{number}",
    "min({number}, {number})",
    "max({number}, {number}, 4)",
    "clamp({number}, 2, 9)",
    "over({number}, 3)",
    "under({number}, {number})",
    "round({number})",
    "round_down({number}, 2)",
    "ln({number} - 2) otherwise 1",
    "({number} / {number}) otherwise 0",
    "abs({number}) ^ 0.5",
    "if {condition} then {number} else {number}",
    "if {condition} then {number} else {number}",
    "if {condition} then 2 else if {condition} then -1 else 0",
]
COMPARISON_FORMS = ["{number} {comparison} 4", "{number} {comparison} {number}", "{number} != 4"]
CONDITION_FORMS = [
    "{condition} and {condition}",
    "{condition} or {condition}",
    "not {condition}",
    "{condition} == {condition}",
    "if {condition} then {condition} else {condition}",
]
# These are missing for some candidates. That stops a match list, but it only withholds a grant.
UNGUARDED = ["candidate.sodium < 130", "candidate.height > 160 cm", 'candidate.disease == "HCC"']
GRANT_FORMS = [
    "{condition}",
    "{condition} and {condition}",
    "{condition} and candidate.exception == none",
    "{condition} and candidate.exception_equivalent < 10%",
    "{condition} and candidate.ped_equivalent == 0%",
    "{unguarded} or {condition}",
    "not ({unguarded} and {condition})",
    "if {unguarded} then {condition} else {condition}",
]
# Each is a `per`, with the arguments by which a rule may look up that tally.
TALLY_GROUPS = [
    ("candidate.country", ["candidate.country", "offer.country", "Germany"]),
    ("offer.country", ["candidate.country", "offer.country"]),
    ("candidate.center", ["candidate.center", "offer.center"]),
    ("donor.blood_group", ["candidate.blood_group", "O"]),
    ("candidate.exception", ["candidate.exception", "none"]),
    ("candidate.sex == female", ["candidate.sex == female", "donor.dcd", "yes"]),
]
LOTTERY_ARGUMENTS = [
    "candidate.id",
    "candidate.center",
    "candidate.country",
    "candidate.blood_group",
    "candidate.sex == female",
    "-round(candidate.weight / 50 kg)",
    "offer.center",
]
SUPPLY_SHARES = ["60%", "150%", "230%", "(if {condition} then 250% else 70%)", "donor.weight / 40 kg * 100%"]
ADDED_DONORS = ["{ dcd yes }", "{ age 30 years, weight 46 kg }", "{ dcd no, height 150 cm }"]


class PolicyWriter:
    """Writes the text of one policy, which has every kind of statement that the interpreter knows.

    The seed also settles two things that must not be left to chance:

    - With an even seed, no condition compares a quantity of the pair. The engine can then cache tiers and
      layers for whole classes of candidates, which is another path through its code.
    - With a seed that is a multiple of 3, a few conditions can be missing.
    """

    def __init__(self, seed):
        self.seed, self.random = seed, Random(seed)
        self.pick = self.random.choice
        self.compares_pairs = seed % 2 == 1
        self.may_be_missing = seed % 3 == 0
        # Each term, tally and lottery joins these lists once it is defined, so later rules read it.
        self.numbers = {subject: list(NUMBERS[subject]) for subject in SUBJECTS}
        self.conditions = {subject: list(CONDITIONS[subject]) for subject in SUBJECTS}
        self.keys = [
            "highest lab_meld",
            "longest held",
            "shortest also_held",
            "oldest owed_since",
            "lowest lot0",
        ]
        self.score_parts = []  # The score adds these up, so that a wrong one always shows on the list.

    def text(self):
        tiers = [f"t{number}" for number in range(self.pick([3, 4]))]
        # The order matters: what is written later can read what was written earlier.
        parts = [
            self.geography(),
            self.exceptions(),
            self.terms(),
            self.grants(),
            self.supplies(),
            self.lotteries(),
            self.tallies(),
            self.blocks(tiers),
            self.score(tiers),
            self.ranking(),
        ]
        return "\n".join(line for part in parts for line in part)

    # Statements. Each method yields lines.

    def geography(self):
        yield "country Germany { region north: GBCTP, GROTP  region west: GESTP }"
        yield f"country Belgium {self.pick(['', 'like Croatia'])} {{ centers BGETP, BLMTP }}"
        yield "country Austria { centers AWGTP, AWDTP, AGATP  obligations per center  AWDTP counts as AWGTP }"
        yield "country Croatia like Germany { centers CZATP, CRITP  offers per country }"

    def exceptions(self):
        schedule = self.schedule
        yield "curve { survival 98% at 10, slope 0.18, top 40 }"
        yield f'exception hcc "": SE {{ {schedule()}  Germany 87, Belgium 57 {{ step 2.5% }} }}'
        yield f'exception infant "": SE {{ {schedule()} until 2 years  Germany 85 }}'
        yield 'exception sepsis "": SE { bonus 20%  Germany 132, Austria }'
        yield f'exception psc "": SE like hcc {{ {schedule()}, bonus_without_value 15%  Germany 142 }}'
        yield f'exception other "": NSE {{ {schedule()}  Germany 901, Croatia {{ start 5% }} }}'
        yield f'exception by_rule "": SE like {self.pick(["hcc", "psc"])} {{ {schedule()} }}'
        yield f'exception young "": PED {{ {schedule()} until 12 years, successor older'
        yield "    Germany 801, Belgium }"
        yield f'exception older "": PED {{ {schedule()} until 16 years  Germany 701, Belgium }}'
        selected = self.pick(["name == hcc", "name in [psc, other]", "country == Germany and kind != PED"])
        yield f"amend exceptions where {selected} {{ start = start + 5% }}"

    def schedule(self):
        start, step, every = self.pick([10, 15]), self.pick([0, 10, 45]), self.pick([30, 90])
        limit, delay = self.pick([25, 100]), self.pick([0, 0, 20])
        return f"start {start}%, step {step}% every {every} days, limit {limit}%, delay {delay} days"

    def terms(self):
        for index, subject in enumerate(["candidate", "candidate", "offer", "candidate"]):
            yield f"let n{index} = {self.number(subject)}"
            yield f"let f{index} = {self.condition(subject)}"
            self.numbers[subject] += [f"n{index}"] * 3
            self.conditions[subject] += [f"f{index}"] * 2
        yield from self.look_backs()
        yield f"let lab_meld = {self.number('candidate')}"
        yield f"let held = time_held(lab_meld, {self.condition('candidate', depth=0)})"
        yield f"let also_held = time_held({self.condition('candidate', depth=1)})"
        yield "let waiting = held + also_held"
        yield "let obligation_arises = no"

    def look_backs(self):
        # Updates and donors come at multiples of 30 days, so a look-back often ends exactly at one.
        durations = ["30 days", "60 days", "90 days"]
        yield f"let past = earlier({self.number('candidate')}, {self.pick(durations)}) otherwise 2.5"
        self.numbers["candidate"] += ["past"] * 4
        held_then = f"{self.condition('candidate', depth=1)} == (past > 4)"
        yield f"let past_flag = earlier({held_then}, {self.pick(durations)}) otherwise no"
        self.conditions["candidate"] += ["past_flag"] * 4
        yield f"let past_status = earlier(candidate.status, {self.pick(durations)}) otherwise NT"
        self.conditions["candidate"].append("past_status == HU")
        self.score_parts += ["past", "1.3 * past_flag"]

    def grants(self):
        for name in self.random.sample(["hcc", "sepsis", "other", "by_rule"], 4):
            yield f"grant {name} when {self.grant_condition()}"
        ped = self.pick(["young", "older"])
        yield f"grant {ped} when candidate.age < 16 years and {self.grant_condition()}"
        equivalents = "candidate.exception_equivalent + candidate.exception_bonus + candidate.ped_equivalent"
        self.score_parts.append(f"({equivalents}) / 7%")

    def grant_condition(self):
        return self.fill(self.pick(GRANT_FORMS), "candidate", depth=1)

    def supplies(self):
        share, where = self.pick(["140%", "210%"]), self.condition("offer", depth=0)
        yield f"supply {share} where {where} {self.pick(ADDED_DONORS)}"
        share = self.fill(self.pick(SUPPLY_SHARES), "offer", depth=1)
        where = self.pick(["", f"where {self.condition('offer', depth=1)}"])
        yield f"supply {share} {where}"

    def lotteries(self):
        for index in range(2):
            argument = LOTTERY_ARGUMENTS[(2 * self.seed + index) % len(LOTTERY_ARGUMENTS)]
            yield f"let lot{index} = 8 * lottery({argument})"
            self.add_pair_number(f"lot{index}")

    def tallies(self):
        # Two policies in a row have all six statistics between them.
        for index in range(3):
            statistic = STATISTICS[(3 * self.seed + index) % len(STATISTICS)]
            per, arguments = self.pick([(None, None), (None, None), *TALLY_GROUPS])
            yield from self.tally(f"tally{index}", statistic, per, arguments)

    def tally(self, name, statistic, per, arguments):
        """Yield a tally, and a term that looks it up."""
        # The values are whole numbers, so that their sum does not depend on the order of adding.
        # The last is calculated from the tally's own earlier value.
        values = [
            f"round({self.number(depth=1)})",
            self.condition(depth=1),
            f"round({name}_now / 2 + lab_meld)",
        ]
        words = ["tally", name, "=", statistic]
        if statistic != "count":
            words.append(self.pick(values))
        words += ["of transplants", self.pick(["", f"where {self.condition(depth=0)}"])]
        if per:
            words.append(f"per {per}")
        # Donors come 30, 60 or 90 days apart, so a transplant is often exactly as old as the window.
        words.append(self.pick(["", "over 30 days", "over 90 days", "over 100 days"]))
        yield " ".join(words)
        lookup = f"{name}({self.pick(arguments)})" if per else name
        yield f"let {name}_now = {lookup} otherwise -0.7"
        self.add_pair_number(f"{name}_now")

    def add_pair_number(self, name):
        """Let later rules read a tally or a lottery, in numbers and in conditions."""
        self.score_parts.append(name)
        self.numbers["pair"].append(name)
        self.conditions["pair"].append(f"{name} {{comparison}} {self.pick([1, 4])}")

    def blocks(self, tiers):
        condition, last = self.condition, tiers[-1]
        # The tier t2 has layers only by being like t0 or t1. With four tiers, t3 may have none.
        like = {"t2": self.pick(["t0", "t1"]), "t3": self.pick([None, "t2"]), "l3": "l1"}
        yield f"let obligation_applies = owed and {condition()}"
        yield f"exclusions out when {condition()} {{ x when {condition()} and {condition()} }}"
        yield f"tiers some when {condition()} {self.rules(tiers[::-1], like)}"
        yield f"tiers others {self.rules(tiers, like)}"
        yield f"layers some for t0, t1 when {condition()} {self.rules(['l0', 'l1'], like, most_keys=2)}"
        yield f"layers others for t1, t0 {self.rules(['l3', 'l1', 'l2'], like, most_keys=2)}"
        yield f"offers own for {self.pick(['t1', last])} {{"
        yield f"    a when {condition()} and f0"
        yield f"    b like a when {condition()} and f2"
        yield "}"

    def rules(self, names, like, most_keys=0):
        """Return the braces of a block of tiers or layers, in which the last rule takes everyone."""
        lines = []
        for name in names:
            words = [name]
            if like.get(name):
                words.append(f"like {like[name]}")
            words.append("otherwise" if name == names[-1] else f"when {self.condition()}")
            keys = [self.key() for _ in range(self.random.randint(0, most_keys))]
            if keys:
                words.append(f"then {', '.join(keys)}")
            lines.append(" ".join(words))
        return "{\n    " + "\n    ".join(lines) + "\n}"

    def score(self, tiers):
        # From here on, rules can read the tier and the layer without depending on themselves.
        places = [f"tier == {self.pick(tiers)}", "tier not in [t0, t2]", "layer == l1", "layer != l3"]
        self.conditions["pair"] += places
        known_words = [
            self.pick(places[:2]),
            "layer == l1",
            "candidate.exception == hcc",
            "candidate.country == Germany",
        ]
        self.score_parts += [f"1.1 * ({comparison})" for comparison in known_words]
        group = self.pick(["tier", "layer"])
        yield from self.tally("by_place", "count", group, [group])
        yield f"table points {{ a when {self.condition()} then {self.number()}"
        yield f"    b otherwise then {self.number()} }}"
        yield f"let match_meld = points + {' + '.join(self.score_parts)}"
        self.keys += ["highest match_meld"] * 2

    def ranking(self):
        # With this key, a change in any part of the score can change the order, and ties still remain.
        yield "let even_score = round(match_meld) == round_down(round(match_meld), 2)"
        keys = ["tier, layer", "even_score first", *(self.key() for _ in range(self.pick([1, 2, 4])))]
        if self.pick([False, False, True]):
            self.random.shuffle(keys)
        yield f"rank by {', '.join(keys)}"

    # Expressions. Each method returns text.

    def key(self):
        pick, condition = self.pick, self.condition
        direction = pick(["highest", "lowest"])
        keys = [
            f"{condition()} {pick(['first', 'last'])}",
            f"{direction} (if {condition()} then 3 else if {condition()} then -2 else 0)",
            f"{direction} {self.number(pick(['candidate', 'pair']))}",
            pick(self.keys),
        ]
        return pick(keys)

    def number(self, subject="pair", depth=2):
        if depth > 0 and self.random.random() > 0.2:
            return self.fill(self.pick(NUMBER_FORMS), subject, depth)
        if subject == "pair":
            subject = self.pick(SUBJECTS)
        return f"({self.pick(self.numbers[subject])})"

    def condition(self, subject="pair", depth=2):
        luck = self.random.random()
        if luck < 0.01 and subject == "pair" and self.may_be_missing:
            return f"({self.pick(UNGUARDED)})"
        if depth == 0 or luck < 0.25:
            if subject == "pair":
                subject = self.pick([*SUBJECTS, "candidate"])
            return self.fill(self.pick(self.conditions[subject]), subject, depth)
        if luck < 0.45:
            if subject == "pair" and not self.compares_pairs:
                subject = self.pick(["candidate", "offer"])
            return self.fill(self.pick(COMPARISON_FORMS), subject, depth)
        return self.fill(self.pick(CONDITION_FORMS), subject, depth)

    def fill(self, template, subject, depth):
        """Return a template in brackets, with something new for each of its placeholders."""
        writers = {
            "number": lambda: self.number(subject, depth - 1),
            "condition": lambda: self.condition(subject, depth - 1),
            "comparison": lambda: self.pick(COMPARISONS),
            "unguarded": lambda: self.pick(UNGUARDED),
        }
        filled = re.sub(r"\{(\w+)\}", lambda placeholder: writers[placeholder[1]](), template)
        return f"({filled})"
