"""Awkward registries and policies, drawn from a seed.

Values come from short lists and fall on whole days, so that ties, and birthdays or updates at the very
moment of an offer, are common.
"""

from random import Random

from tests.simulation import builder as b

CENTERS = (b.BERLIN, b.ROSTOCK, b.ESSEN, b.GHENT, b.LEUVEN, b.VIENNA, "AWDTP", b.GRAZ, b.ZAGREB, b.RIJEKA)
PARTIES = ("Germany", "Belgium", "Croatia", b.VIENNA, b.GRAZ)
GROUPS = ("O", "A", "B", "AB")
DISEASES = ("Acute liver failure", "Cholestatic", "Cirrhosis", "HCC", "Metabolic", "Other")
AGES = (2, 12, 16, 50)
DONOR_DAYS = (0, 30, 60, 90, 180, 270)
EXCEPTIONS = ((87, "SE"), (57, "SE"), (85, "SE"), (132, "SE"), (142, "SE"), (901, "NSE"))


def registry_rows(seed, candidates, donors):
    random = Random(seed)
    pick = random.choice
    rows = [_candidate(random, f"c{number}") for number in range(candidates)]
    for number in range(donors):
        cells = {
            "graft_dcd": pick([0, 0, 1]),
            "donor_age": pick([8, 50, 70]),
            "d_height": pick([None, 150, 190]),
        }
        center, day = pick([b.BERLIN, *CENTERS]), DONOR_DAYS[number % len(DONOR_DAYS)]
        rows.append(
            b.donor(
                f"d{number:03}",
                center,
                day,
                pick("OOOAB"),
                pick([20, 46, 75]),
                pick([4, 4, 4, 31, 33]),
                **cells,
            )
        )
    for _ in range(16):
        rows.append(
            b.owes(*random.sample(PARTIES, 2), pick([-90, -50, -20, 60]), pick([None, None, 90]), pick("OOA"))
        )
    return rows


def complete_rows(seed, candidates, donors):
    """Rows in which the fitted models miss nothing, with re-listings, and nobody owing who is owed."""
    random, rows = Random(seed), [b.owes("Germany", "Belgium", group="O"), b.owes(b.GRAZ, "Croatia")]
    for row in registry_rows(seed, candidates, donors):
        if row.table == "recipients":
            own = {"r_height": 170, "time_since_prev_txp": random.choice([None, None, None, 5, 200])}
            rows.append(b.Row(row.table, row.cells | own, row.history))
        elif row.table == "donors":
            rows.append(row)
    return rows


def _candidate(random, name):
    pick = random.choice
    listed = pick([-300, -100, -100, -10, 0, 30])

    def days(*counts):
        return random.sample(range(listed + 10, 280, 10), pick(counts))

    history = [
        b.lab(
            day,
            crea=pick([0.6, 1.5, 5]),
            bili=pick([1, 4, 20]),
            inr=pick([1, 2]),
            dial_biweekly=pick([0, 0, 0, 1]),
            sodium=pick([None, 125, 137]),
            albu=pick([None, None, 2.5]),
        )
        for day in days(0, 2, 4)
    ]
    history += [b.urgency(day, pick(["T", "T", "T", "NT", "HU"])) for day in days(0, 1, 3)]
    history += [b.aco(day, pick([True, False])) for day in days(0, 0, 0, 2)]
    history += [b.update(day, "DM", on=pick([True, False])) for day in days(0, 0, 2)]
    history += [b.disease(day, pick(DISEASES)) for day in [listed] * pick([0, 1, 1, 1]) + days(0, 1)]
    for day in days(0, 0, 1, 3):
        exception, kind = pick(EXCEPTIONS)
        given = b.grant(day, exception, pick([None, 20, 60]), kind)
        history.append(pick([given, given, b.withdrawal(day, exception, kind)]))
    age = pick(AGES) - pick([*DONOR_DAYS, 45, -400]) / b.YEAR
    if age < 17:
        history += [b.grant(day, pick([801, 701]), 40, "PED") for day in days(0, 1, 2)]
    leaves = pick([900, 900, 900, 900, 90, 200])
    return b.candidate(
        name,
        pick(CENTERS),
        *[row for row in history if row.cells["day"] < leaves],
        meld=pick([None, 10, 10, 20, 30]),
        listed=listed,
        leaves=(leaves, pick("DR")),
        age=age,
        group=pick(GROUPS),
        weight=pick([20, 55, 75]),
        r_height=pick([None, 150, 175, 175]),
        patient_sex=pick(["Male", "Female"]),
    )


GEOGRAPHY = """
country Germany { region north: GBCTP, GROTP  region west: GESTP }
country Belgium { centers BGETP, BLMTP }
country Austria { centers AWGTP, AWDTP, AGATP  obligations per center  AWDTP counts as AWGTP }
country Croatia { centers CZATP, CRITP  offers per country }
curve { survival 98% at 10, slope 0.18, top 40 }
"""
DIRECTIONS = ("highest", "lowest")
COMPARISONS = ("<", "<=", ">", ">=")
# By what they depend on. In each, {n} stands for a number, {f} for a condition and {c} for a comparison.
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
FLAGS = {
    "candidate": [
        "candidate.aco",
        "candidate.status == HU",
        "candidate.marked_down",
        "candidate.sex == female",
        "candidate.dialysis",
        "candidate.blood_group in [A, AB]",
        "candidate.country not in [Germany, Croatia]",
        '(candidate.disease otherwise "Other") == "HCC"',
        "known(candidate.sodium)",
        "candidate.exception == hcc",
        'known(candidate.disease) and candidate.disease in ["Metabolic", "Cirrhosis"]',
        "candidate.exception_kind != none",
        "(candidate.sodium < 130) otherwise no",
        *[f"candidate.age {{c}} {age} years" for age in AGES],
        *[f"{age} years {{c}} candidate.age" for age in AGES],
    ],
    "offer": [
        "donor.dcd",
        "graft == whole",
        "donor.weight {c} 46 kg",
        "offer.country == Germany",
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
    "{n} + {n}",
    "{n} - {n}",
    "2 * {n}",
    "{n} + 3 * {f}",
    "-{n}",
    "min({n}, {n})",
    "max({n}, {n}, 4)",
    "clamp({n}, 2, 9)",
    "over({n}, 3)",
    "under({n}, {n})",
    "round({n})",
    "round_down({n}, 2)",
    "ln({n} - 2) otherwise 1",
    "({n} / {n}) otherwise 0",
    "abs({n}) ^ 0.5",
    "if {f} then {n} else {n}",
    "if {f} then {n} else {n}",
    "if {f} then 2 else if {f} then -1 else 0",
]
FLAG_FORMS = ["{f} and {f}", "{f} or {f}", "not {f}", "{f} == {f}", "if {f} then {f} else {f}"]
UNGUARDED = ["candidate.sodium < 130", "candidate.height > 160 cm", 'candidate.disease == "HCC"']


class PolicyWriter:
    """With an even seed, the standings read no quantity of a pair, so that the engine remembers them."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.pick = self.random.choice
        self.continuous = seed % 2 == 1
        self.named = {(kind, side): [] for kind in "nf" for side in NUMBERS}

    def text(self):
        pick, lines = self.pick, [GEOGRAPHY, self.exceptions()]
        for number, side in enumerate(["candidate", "candidate", "offer", "candidate"]):
            lines += [f"let n{number} = {self.number(side, 2)}", f"let f{number} = {self.flag(side, 2)}"]
            self.named["n", side].append(f"n{number}")
            self.named["f", side].append(f"f{number}")
        tiers = [f"t{number}" for number in range(pick([2, 3, 4]))]
        keys = ["tier, layer", *(self.key() for _ in range(pick([1, 2, 4])))]
        if pick([False, False, True]):
            self.random.shuffle(keys)
        lines += [
            f"let lab_meld = {self.number('candidate', 2)}",
            f"let held = time_held(lab_meld, {self.flag('candidate', 0)})",
            f"let also_held = time_held({self.flag('candidate', 1)})",
            "let waiting = held + also_held",
            f"table match_meld {{ a when {self.flag()} then {self.number()}",
            f"                    b otherwise then {self.number()} }}",
            f"let obligation_applies = owed and {self.flag()}",
            f"exclusions out when {self.flag()} {{ x when {self.flag()} and {self.flag()} }}",
            f"tiers some when {self.flag()} {self.rules(tiers[::-1])}",
            f"tiers others {self.rules(tiers)}",
            f"layers some for t0, t1 when {self.flag()} {self.rules(['l0', 'l1'], keys=True)}",
            f"layers others for t1, t0 {self.rules(['l2', 'l1', 'l3'], keys=True)}",
            f"offers own for {tiers[-1]} {{ a when {self.flag()} and f0  b when {self.flag()} and f2 }}",
            f"rank by {', '.join(keys)}",
        ]
        return "\n".join(lines)

    def exceptions(self):
        def schedule():
            start, step, every, limit = map(self.pick, ([10, 15], [0, 10, 45], [30, 90], [25, 100]))
            return f"start {start}%, step {step}% every {every} days, limit {limit}%"

        return f"""
            exception hcc "": SE {{ {schedule()}  Germany 87, Belgium 57 {{ step 2.5% }} }}
            exception infant "": SE {{ {schedule()} until 2 years  Germany 85 }}
            exception sepsis "": SE {{ bonus 20%  Germany 132 }}
            exception psc "": SE {{ {schedule()}, bonus_without_value 15%  Germany 142 }}
            exception other "": NSE {{ {schedule()}  Germany 901 }}
            exception young "": PED {{ {schedule()} until 12 years, successor older  Germany 801 }}
            exception older "": PED {{ {schedule()} until 16 years  Germany 701 }}
        """

    def rules(self, names, keys=False):
        conditions = [*(f"when {self.flag()}" for _ in names[1:]), "otherwise"]
        own = [", ".join(self.key() for _ in range(self.pick([0, 1, 2]) * keys)) for _ in names]
        rules = [f"{n} {c} {k and f'then {k}'}" for n, c, k in zip(names, conditions, own, strict=True)]
        return "{\n" + "\n".join(rules) + "\n}"

    def key(self):
        pick = self.pick
        return pick(
            [
                f"{self.flag()} {pick(['first', 'last'])}",
                f"{pick(DIRECTIONS)} (if {self.flag()} then 3 else if {self.flag()} then -2 else 0)",
                f"{pick(DIRECTIONS)} {self.number(pick(['candidate', 'pair']))}",
                pick(["highest match_meld", "longest held", "shortest also_held", "oldest owed_since"]),
            ]
        )

    def number(self, side="pair", depth=2):
        if depth == 0 or self.random.random() < 0.2:
            side = self.pick(list(NUMBERS)) if side == "pair" else side
            return f"({self.pick(NUMBERS[side] + 3 * self.named['n', side])})"
        return self.filled(self.pick(NUMBER_FORMS), side, depth)

    def flag(self, side="pair", depth=2):
        luck = self.random.random()
        if luck < 0.01 and side == "pair":
            return f"({self.pick(UNGUARDED)})"
        if depth == 0 or luck < 0.25:
            side = self.pick([*FLAGS, "candidate"]) if side == "pair" else side
            return self.filled(self.pick(FLAGS[side] + 2 * self.named["f", side]), side, 0)
        if luck < 0.45:
            side = self.pick(["candidate", "offer"]) if side == "pair" and not self.continuous else side
            return self.filled(self.pick(["{n} {c} 4", "{n} {c} {n}", "{n} != 4"]), side, depth)
        return self.filled(self.pick(FLAG_FORMS), side, depth)

    def filled(self, form, side, depth):
        parts = {"{n}": lambda: self.number(side, depth - 1), "{f}": lambda: self.flag(side, depth - 1)}
        for mark, write in (parts | {"{c}": lambda: self.pick(COMPARISONS)}).items():
            while mark in form:
                form = form.replace(mark, write(), 1)
        return f"({form})"
