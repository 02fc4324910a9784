"""Lab values that go with a severity of disease."""

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.random import Generator
from numpy.typing import NDArray

from elasdsl.registry.meld import unos_meld
from elasdsl.synth.figures import Figures, Floats, Rows, from_shares, with_chance


@frozen
class Visit:
    reported: dict[str, Floats]  # the columns of a LAB row
    meld: Floats
    sodium_deficit: Floats  # against the usual value at this severity, whether or not it is reported


@frozen
class Laboratory:
    """What sets each candidate's values apart from the median, and which of them their centre reports."""

    figures: Figures
    factors: dict[str, Floats]
    frailty: Floats  # dialysis is needed once its share at the present severity passes this
    reports: dict[str, NDArray[np.bool_]]

    @classmethod
    def draw(cls, rng: Generator, figures: Figures, recipients: pd.DataFrame) -> "Laboratory":
        count = len(recipients)
        female = (recipients["patient_sex"] == "female").to_numpy()
        factors = {
            name: rng.lognormal(0, lab["people"], count) * np.where(female, lab["women"], 1)
            for name, lab in figures["values"].items()
        }
        center, centers = pd.factorize(recipients["recipient_center"])
        sodium = with_chance(rng, from_shares(rng, figures["sodium_reported"], len(centers))[center], count)
        albumin = sodium & with_chance(rng, figures["albumin_reported"], count)
        return cls(figures, factors, rng.random(count), {"sodium": sodium, "albu": albumin})

    def visit(self, rng: Generator, who: Rows, severity: Floats) -> Visit:
        knots, usual, values = self.figures["severity"], {}, {}
        for name, lab in self.figures["values"].items():
            usual[name] = np.interp(severity, knots, lab["median"])
            value = usual[name] * self.factors[name][who] * rng.lognormal(0, lab["visits"], len(who))
            values[name] = value.clip(*lab["range"]).round(lab["decimals"])
        dialysis = self.frailty[who] < np.interp(severity, knots, self.figures["dialysis"])
        meld = unos_meld(values | {"dial_biweekly": dialysis})
        deficit = usual["sodium"] - values["sodium"]
        for name, reports in self.reports.items():
            values[name] = np.where(reports[who], values[name], np.nan)
        recorded = {"dial_biweekly": dialysis.astype(float), "variable_value": np.floor(meld + 0.5)}
        return Visit(values | recorded, meld, deficit)
