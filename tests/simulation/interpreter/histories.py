"""A candidate's facts at any moment, found by reading their history from its beginning."""

from math import inf

from attrs import evolve, frozen

from tests.simulation.interpreter.pairs import Pair
from tests.simulation.interpreter.values import DAY, moment

LAB_COLUMNS = {"creatinine": "crea", "bilirubin": "bili", "inr": "inr", "sodium": "sodium", "albumin": "albu"}
# A candidate can hold one exception in each of two slots.
SLOTS = {"SE": "main", "NSE": "main", "PED": "ped"}


@frozen
class HeldException:
    granted: dict  # This is the exception as it was granted.
    rule: dict  # This is the one under which it rises now: the same, or a successor.
    equivalent: float
    bonus: float
    counts_from: float
    next_rise: float
    by_rule: bool = False  # A `grant` in the policy began it.
    recorded: bool = True  # The registry has it at present.


def newly_granted(rule, time, equivalent, bonus):
    counts_from = time + rule["delay"]
    if bonus:
        return HeldException(rule, rule, 0, bonus, counts_from, next_rise=inf)
    return HeldException(rule, rule, equivalent, 0, counts_from, next_rise=counts_from + rule["every"])


class Candidate:
    """One registration. Its history is worked out until the time `horizon`."""

    def __init__(self, row, rules, horizon):
        self.cells, self.rules = row.cells, rules
        self.id = row.cells["id_registration"]
        self.place = rules.place(row.cells["recipient_center"])
        self.listed, self.born = moment(row.cells["inc_date_time"]), moment(row.cells["r_dob"])
        updates = [
            {"time": part.cells["day"] * DAY, "type_status": part.table} | part.cells for part in row.history
        ]
        self.updates = sorted(updates, key=lambda update: update["time"])
        # For each moment at which anything can change, this has the exceptions held from then on, by slot.
        self._held, self._alone = {}, {}
        for time, held in self._exceptions_over_time(horizon):
            self._held[time] = held

    def changes_until(self, time):
        """Return the moments, from the listing to this time, at which a score or a condition can change."""
        return [change for change in self._held if change <= time]

    def alone(self, time):
        """Return the candidate at this time, as a pair without an offer."""
        if time not in self._alone:
            held = self._held[self.changes_until(time)[-1]]
            self._alone[time] = Pair(self.rules, self._facts(time, held), self, time)
        return self._alone[time]

    def _facts(self, time, held):
        latest = {update["type_status"]: update for update in self.updates if update["time"] <= time}
        labs = latest.get("LAB", {})
        counting = {slot: one for slot, one in held.items() if one and one.counts_from <= time}
        facts = {
            **self.place,
            **{name: labs.get(column) for name, column in LAB_COLUMNS.items()},
            "id": self.id,
            "age": time - self.born,
            "age_at_listing": self.listed - self.born,
            "listing_date": self.listed,
            "weight": self.cells["r_weight"],
            "height": self.cells["r_height"],
            "sex": self.cells["patient_sex"].lower(),
            "blood_group": self.cells["r_bloodgroup"],
            "status": latest.get("URG", {}).get("variable_value", "NT"),
            "aco": bool(latest.get("aco", {}).get("aco_status")),
            "marked_down": bool(latest.get("DM", {}).get("variable_status")),
            "disease": latest.get("diseases", {}).get("disease_group"),
            "has_labs": bool(labs),
            "dialysis": bool(labs.get("dial_biweekly")),
            "exception": held["main"].rule["name"] if held["main"] else "none",
            "exception_kind": held["main"].rule["kind"] if held["main"] else "none",
            "exception_equivalent": counting["main"].equivalent if "main" in counting else 0,
            "exception_bonus": counting["main"].bonus if "main" in counting else 0,
            "ped_equivalent": counting["ped"].equivalent if "ped" in counting else 0,
        }
        return {f"candidate.{name}": value for name, value in facts.items()}

    def _exceptions_over_time(self, horizon):
        """Yield each moment at which anything can change, with the exceptions that are held from then on."""
        # `age >= 12 years` becomes true on the birthday, and `age > 12 years` one millisecond later.
        birthdays = {self.born + age + just_past for age in self.rules.ages for just_past in (0, 1)}
        moments = birthdays | {update["time"] for update in self.updates}
        held, time = {"main": None, "ped": None}, self.listed
        while time <= horizon:
            # At one moment a rise comes first, then the registry's rows, and then the policy's grants.
            held = {slot: self._after_rise(one, time) for slot, one in held.items()}
            for update in self.updates:
                if update["time"] == time and update["type_status"] in SLOTS:
                    slot = SLOTS[update["type_status"]]
                    held[slot] = self._after_row(held[slot], update)
            # The two kinds of grant can read each other, so they are tested twice, from the same start.
            before = dict(held)
            for slot in ("main", "ped", "main", "ped"):
                held[slot] = self._after_grants(held | {slot: before[slot]}, slot, time)
            yield time, held
            moments |= self._echoes(time)
            for one in filter(None, held.values()):
                moments |= {one.counts_from, one.next_rise}
            time = min((later for later in moments if later > time), default=inf)

    def _echoes(self, time):
        """Return the later moments at which `earlier` looks back to this one."""
        return {time + duration for duration in self.rules.look_backs}

    def _after_rise(self, held, time):
        if held is None or held.next_rise != time:
            return held
        rule = held.rule
        while time - self.born >= rule["until"]:
            successor = self.rules.exception(name=rule["successor"], country=rule["country"])
            if successor is None:
                return evolve(held, rule=rule, next_rise=inf)
            rule = successor
        risen = min(held.equivalent + rule["step"], rule["limit"])
        return evolve(held, rule=rule, equivalent=max(held.equivalent, risen), next_rise=time + rule["every"])

    def _after_row(self, held, row):
        """Return the exception that is held after the registry's row of a grant or a withdrawal."""
        rule, value = self.rules.exception(id=row["variable_detail"]), row["variable_value"]
        is_ped = rule["kind"] == "PED"
        # The registry has only one PED exception, whatever its id.
        is_held = held is not None and ((is_ped and held.recorded) or rule in (held.granted, held.rule))
        if not row["variable_status"]:
            if not is_held:
                return held
            return evolve(held, recorded=False) if held.by_rule else None
        if is_held:
            return evolve(held, recorded=True)
        carried_in = row["time"] <= 0 and value is not None and not is_ped
        equivalent = min(value, rule["limit"]) if carried_in else rule["start"]
        bonus = rule["bonus"] or (rule["bonus_without_value"] if value is None else 0)
        return newly_granted(rule, row["time"], equivalent, bonus)

    def _after_grants(self, held, slot, time):
        """Return the exception that is held in a slot once the policy's grants have been tested."""
        present = held[slot]
        if not self.rules.grants or (present and present.recorded):
            return present
        without_it = Pair(self.rules, self._facts(time, held | {slot: None}), self, time)
        for grant in self.rules.grants:
            rule = self.rules.exception(name=grant.name.text, country=self.place["country"])
            if rule and SLOTS[rule["kind"]] == slot and without_it.verdict(grant.condition):
                if present and present.granted is rule:
                    return present
                granted = newly_granted(rule, time, rule["start"], rule["bonus"])
                return evolve(granted, by_rule=True, recorded=False)
        return None
