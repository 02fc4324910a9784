"""Match lists, and a run in which every first offer is accepted."""

import math
from functools import cmp_to_key
from statistics import median

from attrs import evolve, frozen

from tests.simulation.interpreter.draws import Draws
from tests.simulation.interpreter.histories import Candidate
from tests.simulation.interpreter.pairs import Pair
from tests.simulation.interpreter.rules import Rules
from tests.simulation.interpreter.values import YEAR, MissingError, moment

GRAFTS = {4: "whole", 31: "left_lateral", 32: "extended_right", 33: "right_lobe", 34: "left_lobe"}
STATISTICS = {
    "count": len,
    "sum": sum,
    "mean": lambda values: sum(values) / len(values),
    "median": median,
    "min": min,
    "max": max,
}


@frozen
class Donor:
    id: str
    facts: dict
    chance: float = 1  # This is the chance of taking part in a run.


@frozen
class ListRow:
    offer: int
    offered_to: str
    pair: Pair


@frozen
class TalliedTransplant:
    tally: str
    group: object
    time: float
    value: float


class Offer:
    """One donor's graft at the moment of its offer, with the tallies and the lotteries as they are then."""

    def __init__(self, rules, donor, draws, tallied=()):
        self.rules, self.donor, self.draws, self.tallied = rules, donor, draws, tallied
        self.time = donor.facts["offer.date"]

    def lottery(self, argument):
        return self.draws.lottery(self.donor.id, self.donor.facts["graft"], argument)

    def tally(self, name, group):
        """Return the value of a tally for one group, which is None if the tally has no `per`."""
        tally = self.rules.tallies[name]
        looks_back = Pair(self.rules, {}).value(tally.over) if tally.over else math.inf
        values = [
            transplant.value
            for transplant in self.tallied
            if (transplant.tally, transplant.group) == (name, group)
            and self.time - transplant.time < looks_back
        ]
        if not values and tally.statistic.text not in ("count", "sum"):
            raise MissingError
        return STATISTICS[tally.statistic.text](values)


class Interpreter:
    """A policy's statements, applied to the rows of a registry."""

    def __init__(self, statements, rows):
        self.rules = Rules(statements)
        donors = [self._donor(row.cells) for row in rows if row.table == "donors"]
        self.donors = sorted(donors, key=lambda donor: (donor.facts["offer.date"], donor.id))
        horizon = self.donors[-1].facts["offer.date"]
        candidates = [Candidate(row, self.rules, horizon) for row in rows if row.table == "recipients"]
        self.candidates = sorted(candidates, key=lambda candidate: (candidate.listed, candidate.id))
        self.obligations = [row.cells for row in rows if row.table == "obligations"]

    def recorded_pairs(self, donor):
        """Return a donor's pairs as `elasdsl match` sees them: outside any run, with nobody transplanted."""
        offer = Offer(self.rules, donor, Draws())
        return self._pairs(offer, self.candidates, obligations_at=offer.time)

    def run(self, seed, number):
        """Yield each donor who takes part in a run, with their pairs.

        The first on each match list gets the liver. The policy must not create obligations.
        """
        draws, waiting, tallied = Draws.of_run(seed, number), list(self.candidates), ()
        for donor in self._supplied_donors():
            if draws.supply(donor.id) > donor.chance:
                continue
            pairs = self._pairs(Offer(self.rules, donor, draws, tallied), waiting, obligations_at=0)
            yield donor, pairs
            rows = match_list(pairs)
            if rows:
                waiting.remove(rows[0].pair.candidate)
                tallied += tuple(self._tally_transplant(rows[0].pair))

    def _donor(self, cells):
        place = self.rules.place(cells["donor_alloc_center"])
        facts = {f"offer.{name}": value for name, value in place.items()} | {
            "graft": GRAFTS[cells["type_offer_detailed"]],
            "offer.date": moment(cells["d_date"]),
            "offer.remainder": False,
            "donor.country": place["country"],
            "donor.age": cells["donor_age"] * YEAR,
            "donor.weight": cells["d_weight"],
            "donor.height": cells.get("d_height") or 170,
            "donor.blood_group": cells["d_bloodgroup"],
            "donor.dcd": bool(cells.get("graft_dcd")),
        }
        return Donor(cells["id_donor"], facts)

    def _supplied_donors(self):
        """Yield each recorded donor, followed by the donors that the `supply` lines add to them."""
        for recorded in self.donors:
            donors = [recorded]
            for supply in self.rules.supplies:
                donors = [copy for donor in donors for copy in self._apply_supply(supply, donor)]
            yield donors[0]
            for number, added in enumerate(donors[1:], 1):
                yield evolve(added, id=f"{recorded.id}+{number}")

    def _apply_supply(self, supply, donor):
        """Return the donor and their copies. At 250%, two are certain and a third has half a chance."""
        alone = Pair(self.rules, donor.facts)
        if supply.where and not alone.value(supply.where):
            return [donor]
        share = alone.value(supply.share) / 100
        changes = self.rules.fixed_values(supply.settings)
        added_facts = donor.facts | {f"donor.{name}": value for name, value in changes.items()}
        donors = [evolve(donor, chance=donor.chance * min(share, 1))]
        while share > len(donors):
            donors.append(Donor(donor.id, added_facts, donor.chance * min(share - len(donors), 1)))
        return donors

    def _pairs(self, offer, candidates, obligations_at):
        """Return a pair for each active candidate, in order of listing."""
        pairs = []
        for candidate in candidates:
            if candidate.listed > offer.time:
                continue
            facts = candidate.alone(offer.time).facts
            if facts["candidate.status"] in ("T", "HU"):
                since = self._owed_since(offer.donor, candidate, obligations_at)
                facts = facts | offer.donor.facts | {"owed": since < math.inf, "owed_since": since}
                pairs.append(Pair(self.rules, facts, candidate, offer.time, offer))
        return pairs

    def _owed_since(self, donor, candidate, time):
        """Return the start of the oldest obligation to the candidate that is open then, or infinity."""
        wanted = (donor.facts["offer.party"], candidate.place["party"], donor.facts["donor.blood_group"])
        starts = [
            moment(row["obl_start_date"])
            for row in self.obligations
            if (row["obl_debtor"], row["obl_creditor"], row["obl_bg"]) == wanted
            and moment(row["obl_insert_date"]) <= time
            and (row["obl_end_date"] is None or time <= moment(row["obl_end_date"]))
        ]
        return min(starts, default=math.inf)

    def _tally_transplant(self, pair):
        """Yield what the transplant of this pair adds to each tally."""
        for name, tally in self.rules.tallies.items():
            if tally.where is None or pair.value(tally.where):
                group = pair.value(tally.per) if tally.per else None
                value = pair.value(tally.value) if tally.value else 1
                yield TalliedTransplant(name, group, pair.time, value)


def match_list(pairs):
    """Return the rows of a match list. A centre offer has a row for each of its candidates."""
    ranked = sorted([pair for pair in pairs if pair.is_listed()], key=cmp_to_key(Pair.compare))
    offers = {}
    for pair in ranked:
        kinds = pair.center_offers()
        for kind in kinds:
            addressee = pair.candidate.place["group"], pair.rules.offer_set(pair.term("tier"))
            offers.setdefault((kind, addressee), []).append(pair)
        if not kinds:
            offers["recipient", pair.candidate.id] = [pair]
    return [
        ListRow(number, kind, pair)
        for number, ((kind, _), members) in enumerate(offers.items(), 1)
        for pair in members
    ]
