"""For the interpreter: the facts at one moment, found by reading a history from its beginning."""

from datetime import timedelta
from math import inf

from tests.simulation.builder import END, START

DAY = 86_400_000
YEAR = 365.25 * DAY
GRAFTS = {4: "whole", 31: "left_lateral", 32: "extended_right", 33: "right_lobe", 34: "left_lobe"}
LABS = {"creatinine": "crea", "bilirubin": "bili", "inr": "inr", "sodium": "sodium", "albumin": "albu"}


class Missing(Exception):  # noqa: N818
    """A value that is not there was reached."""


def moment(date):
    return (date - START) / timedelta(milliseconds=1)


def donor_facts(cells, place):
    return {f"offer.{name}": value for name, value in place.items()} | {
        "graft": GRAFTS[cells["type_offer_detailed"]],
        "offer.date": moment(cells["d_date"]),
        "offer.remainder": False,
        "donor.age": cells["donor_age"] * YEAR,
        "donor.weight": cells["d_weight"],
        "donor.height": cells.get("d_height") or 170,
        "donor.blood_group": cells["d_bloodgroup"],
        "donor.dcd": bool(cells.get("graft_dcd")),
    }


class Person:
    """`schedules` are the exceptions' settings by id, and `ages` all those that the policy mentions."""

    def __init__(self, row, place, schedules, ages):
        self.cells, self.place, self.schedules = row.cells, place, schedules
        self.name = row.cells["id_registration"]
        self.listed, self.born = moment(row.cells["inc_date_time"]), moment(row.cells["r_dob"])
        self.history = sorted(
            ({"time": it.cells["day"] * DAY, "type_status": it.table} | it.cells for it in row.history),
            key=lambda update: update["time"],
        )
        changes = {update["time"] for update in self.history}
        changes |= {self.born + age + just_past for age in ages for just_past in (0, 1)}
        for grant in (it for it in self.history if it.get("variable_detail")):
            changes |= {time for time, _, _ in self.rises(grant)}
        self.changes = sorted({self.listed, *(time for time in changes if time > self.listed)})

    def updates(self, time, *types):
        return [it for it in self.history if it["time"] <= time and it["type_status"] in types]

    def latest(self, time, type_):
        return [{}, *self.updates(time, type_)][-1]

    def facts(self, time):
        labs = self.latest(time, "LAB")
        held, equivalent, bonus = self.exception(time, "SE", "NSE")
        facts = {
            **self.place,
            **{name: labs.get(column) for name, column in LABS.items()},
            "age": time - self.born,
            "age_at_listing": self.listed - self.born,
            "listing_date": self.listed,
            "weight": self.cells["r_weight"],
            "height": self.cells["r_height"],
            "sex": self.cells["patient_sex"].lower(),
            "blood_group": self.cells["r_bloodgroup"],
            "status": self.latest(time, "URG").get("variable_value", "NT"),
            "aco": bool(self.latest(time, "aco").get("aco_status")),
            "marked_down": bool(self.latest(time, "DM").get("variable_status")),
            "disease": self.latest(time, "diseases").get("disease_group"),
            "has_labs": bool(labs),
            "dialysis": bool(labs.get("dial_biweekly")),
            "exception": held.get("name", "none"),
            "exception_kind": held.get("kind", "none"),
            "exception_equivalent": equivalent,
            "exception_bonus": bonus,
            "ped_equivalent": self.exception(time, "PED")[1],
        }
        return {f"candidate.{name}": value for name, value in facts.items()}

    def exception(self, time, *types):
        """The schedule held, its equivalent and its bonus."""
        grant = None
        for row in self.updates(time, *types):
            same = grant and (
                row["type_status"] == "PED" or row["variable_detail"] == grant["variable_detail"]
            )
            if row["variable_status"] and not same:
                grant = row
            elif same and not row["variable_status"]:
                grant = None
        if grant is None:
            return {}, 0, 0
        schedule = self.schedules[grant["variable_detail"]]
        if bonus := schedule.get("bonus") or (
            grant["variable_value"] is None and schedule.get("bonus_without_value")
        ):
            return schedule, 0, bonus
        _, schedule, equivalent = [step for step in self.rises(grant) if step[0] <= time][-1]
        return schedule, equivalent, 0

    def rises(self, grant):
        """The grant and each rise after it: when, under which schedule, and to what."""
        time, schedule = grant["time"], self.schedules[grant["variable_detail"]]
        carried_in = time <= 0 and schedule["kind"] != "PED" and grant["variable_value"] is not None
        equivalent = (
            min(grant["variable_value"], schedule.get("limit", 100))
            if carried_in
            else schedule.get("start", 0)
        )
        while True:
            yield time, schedule, equivalent
            time += schedule.get("every", inf)
            if time - self.born >= schedule.get("until", inf):
                heir = (schedule.get("successor"), schedule["country"])
                schedule = next(
                    (it for it in self.schedules.values() if (it["name"], it["country"]) == heir), None
                )
            if time > END * DAY or schedule is None or time - self.born >= schedule.get("until", inf):
                return
            equivalent = max(equivalent, min(equivalent + schedule["step"], schedule.get("limit", 100)))
