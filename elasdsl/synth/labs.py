"""Lab values that go with a severity of disease."""

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.random import Generator

from elas_engine.interface import Floats, Ints
from elasdsl.registry.meld import unos_meld
from elasdsl.registry.window import Mask
from elasdsl.synth.figures import Figures, from_shares, with_chance


@frozen
class LabResults:
    """One fresh set of lab values for each of some candidates."""

    reported: dict[str, Floats]  # These are the columns of a LAB row.
    meld: Floats
    sodium_deficit: Floats  # Sodium is this far under the median at the severity, even if not reported.


@frozen
class LabTraits:
    """What sets each candidate's lab values apart from the median, and which of them are reported."""

    figures: Figures
    factors: dict[str, Floats]
    dialysis_threshold: Floats  # Dialysis is needed once its share at the present severity passes this.
    is_reported: dict[str, Mask]

    @classmethod
    def draw(cls, rng: Generator, figures: Figures, recipients: pd.DataFrame) -> "LabTraits":
        """Draw the traits of every registration."""
        count = len(recipients)
        female = (recipients["patient_sex"] == "female").to_numpy()
        factors = {
            name: rng.lognormal(0, lab["people"], count) * np.where(female, lab["women"], 1)
            for name, lab in figures["values"].items()
        }
        center, centers = pd.factorize(recipients["recipient_center"])
        sodium_share_by_center = from_shares(rng, figures["sodium_reported"], len(centers))
        sodium = with_chance(rng, sodium_share_by_center[center], count)
        albumin = sodium & with_chance(rng, figures["albumin_reported"], count)
        return cls(figures, factors, rng.random(count), {"sodium": sodium, "albu": albumin})

    def draw_results(self, rng: Generator, registrations: Ints, severity: Floats) -> LabResults:
        """Draw lab values for these registrations, at their present severity."""
        knots = self.figures["severity"]
        medians, values = {}, {}
        for name, lab in self.figures["values"].items():
            medians[name] = np.interp(severity, knots, lab["median"])
            noise = rng.lognormal(0, lab["visits"], len(registrations))
            value = medians[name] * self.factors[name][registrations] * noise
            values[name] = value.clip(*lab["range"]).round(lab["decimals"])
        share_on_dialysis = np.interp(severity, knots, self.figures["dialysis"])
        dialysis = self.dialysis_threshold[registrations] < share_on_dialysis
        meld = unos_meld(values | {"dial_biweekly": dialysis})
        deficit = medians["sodium"] - values["sodium"]
        for name, is_reported in self.is_reported.items():
            values[name] = np.where(is_reported[registrations], values[name], np.nan)
        values |= {"dial_biweekly": dialysis.astype(float), "variable_value": np.floor(meld + 0.5)}
        return LabResults(values, meld, deficit)
