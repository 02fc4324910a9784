"""A policy's statements, sorted by kind."""

from math import inf

from elasdsl.language.syntax import nodes as s
from tests.simulation.interpreter.pairs import Pair
from tests.simulation.interpreter.values import YEAR

EXCEPTION_DEFAULTS = {
    "start": 0,
    "step": 0,
    "every": inf,
    "limit": 100,
    "until": inf,
    "successor": "none",
    "bonus": 0,
    "bonus_without_value": 0,
    "delay": 0,
}


def statements_of(policy):
    """Return the definitions that are in force after all edits, and then the amendments of exceptions."""
    definitions = policy.definitions
    amendments = [step for step in definitions.exception_steps if isinstance(step, s.Amend)]
    return (*definitions.in_force, *amendments)


class Rules:
    def __init__(self, statements):
        def all_of(node_type):
            return [statement for statement in statements if isinstance(statement, node_type)]

        def blocks_of(kind):
            return [block for block in all_of(s.Block) if block.kind == kind]

        nodes = [node for statement in statements for node in s.walk(statement)]
        self.terms = {term.name.text: term for term in all_of(s.Let) + blocks_of("table")}
        self.blocks = {kind: blocks_of(kind) for kind in ("exclusions", "tiers", "layers", "offers")}
        self.ranking = next(rank.keys for rank in all_of(s.Rank) if not rank.name.text)
        self.tallies = {tally.name.text: tally for tally in all_of(s.Tally)}
        self.grants = all_of(s.Grant)
        self.supplies = all_of(s.Supply)
        self.countries = {country.name.text: country for country in all_of(s.Country)}
        # One table serves every kind of word, so a tier must not have the name of a layer that has `like`.
        self._like = {node.name.text: node.like.text for node in nodes if getattr(node, "like", None)}
        # A condition on a candidate's age can change only at one of these ages.
        self.ages = {
            node.number * YEAR
            for node in nodes
            if isinstance(node, s.Quantity) and node.unit.startswith("year")
        }
        calls = [node for node in nodes if isinstance(node, s.Call) and node.function.text == "earlier"]
        self.look_backs = {Pair(self, {}).value(call.arguments[1]) for call in calls}
        self.curve = self.fixed_values(all_of(s.Curve)[0].settings)
        # Each is a dictionary of settings, for one exception in one country.
        self.exceptions = [rule for table in all_of(s.ExceptionTable) for rule in self._exceptions_in(table)]
        for amendment in all_of(s.Amend):
            self._amend(amendment)

    def is_like(self, word, other):
        """Return whether a word is the other, or is like it by any number of steps."""
        return word == other or (word in self._like and self.is_like(self._like[word], other))

    def offer_set(self, tier):
        """Return a value that is equal for the tiers whose candidates can share a centre offer."""
        return tier if tier in self._like else None

    def fixed_values(self, settings):
        return {setting.name.text: Pair(self, {}).value(setting.value) for setting in settings}

    def exception(self, **wanted):
        """Return the exception that has these settings, such as an `id`, or None."""
        return next((rule for rule in self.exceptions if wanted.items() <= rule.items()), None)

    def place(self, center):
        """Return a centre with its country, region and party, and the group that gets its centre offers."""
        for name, country in self.countries.items():
            kinds = [line.kind for line in country.lines]
            aliases = {
                line.subject.text: line.names[0].text for line in country.lines if line.kind == "alias"
            }
            for line in country.lines:
                if line.kind in ("centers", "region") and center in [code.text for code in line.names]:
                    return {
                        "center": center,
                        "country": name,
                        "region": line.subject.text if line.subject else "none",
                        "party": aliases.get(center, center) if "per_center" in kinds else name,
                        "group": name if "per_country" in kinds else center,
                    }
        raise LookupError(center)

    def _exceptions_in(self, table):
        entries = {entry.name.text: entry for entry in table.settings if entry.name.text in self.countries}
        shared = self.fixed_values(setting for setting in table.settings if setting.name.text not in entries)
        for country in entries or self.countries:
            names = {
                "id": None,
                "name": table.name.text,
                "kind": table.exception_kind.text,
                "country": country,
            }
            rule = EXCEPTION_DEFAULTS | names | shared
            if country in entries:
                rule |= self.fixed_values(entries[country].settings)
                if isinstance(entries[country].value, s.Quantity):
                    rule["id"] = entries[country].value.number
            yield rule

    def _amend(self, amendment):
        for rule in self.exceptions:
            if amendment.where is None or Pair(self, rule).value(amendment.where):
                for setting in amendment.settings:
                    rule[setting.name.text] = Pair(self, rule).value(setting.value)
