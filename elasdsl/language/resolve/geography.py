"""Countries, regions, centres and the parties to obligations."""

from collections.abc import Mapping, Sequence

from attrs import field, frozen

from elasdsl.errors import choices_hint
from elasdsl.language.diagnostics import Faults, fault
from elasdsl.language.syntax import nodes as s

NONE = "none"


@frozen
class Center:
    code: str
    country: str
    region: str
    party: str  # who owes and is owed livers for it
    offer_group: str  # who receives its centre offers


@frozen
class Country:
    name: str
    prefixes: tuple[str, ...]
    regions: Mapping[str, str]  # of each centre that the policy lists
    counts_as: Mapping[str, str]
    obligations_per_center: bool
    offers_per_country: bool
    area: str = ""  # which is then the party for all its centres

    def center(self, code: str) -> Center:
        same = self.counts_as.get(code, code)
        party = self.area or (same if self.obligations_per_center else self.name)
        offer_group = self.name if self.offers_per_country else code
        return Center(code, self.name, self.regions.get(code, NONE), party, offer_group)


@frozen
class Geography:
    countries: tuple[Country, ...]
    centers: Mapping[str, Center] = field(init=False)  # those listed

    @centers.default
    def _centers(self) -> dict[str, Center]:
        return {code: country.center(code) for country in self.countries for code in country.regions}

    @property
    def areas(self) -> dict[str, str]:
        """Of every country, for which its own name stands if it lies in none. Empty if there are no areas."""
        areas = {country.name: country.area or country.name for country in self.countries}
        return areas if any(country.area for country in self.countries) else {}

    def center(self, code: str) -> Center | None:
        """A centre that is not listed belongs to the country with the longest prefix that fits."""
        if code in self.centers:
            return self.centers[code]
        fitting = [
            (len(p), country) for country in self.countries for p in country.prefixes if code.startswith(p)
        ]
        return max(fitting, key=lambda pair: pair[0])[1].center(code) if fitting else None


def resolve_geography(countries: Sequence[s.Country], areas: Sequence[s.Area], faults: Faults) -> Geography:
    claimed: dict[tuple[str, str], s.Name] = {}

    def claim(what: str, name: s.Name) -> str:
        if (earlier := claimed.setdefault((what, name.text), name)) is not name:
            message = f"the {what} `{name.text}` appears twice"
            faults.add(
                fault("duplicate", message, name.span, "Keep one of them.", ("first here", earlier.span))
            )
        return name.text

    resolved, area_of = [], _areas(areas, [country.name.text for country in countries], faults)
    for country in countries:
        prefixes: list[str] = []
        counts_as: dict[str, str] = {}
        regions: dict[str, str] = {}
        for line in country.lines:
            if line.kind == "prefixes":
                prefixes += [claim("prefix", name) for name in line.names]
            elif line.kind != "alias":
                region = claim("region", line.subject) if line.subject else NONE
                regions |= {claim("centre", name): region for name in line.names}
        for alias in (line for line in country.lines if line.kind == "alias" and line.subject):
            center, other = (_listed(name, regions, country, faults) for name in s.children(alias))
            if center in (other, *counts_as, *counts_as.values()) or other in counts_as:
                hint = "Choose one main centre, and let each of the others count as that one."
                faults.add(
                    fault(
                        "duplicate",
                        "one of these centres is already in another `counts as`",
                        alias.span,
                        hint,
                    )
                )
            counts_as[center] = other
        kinds = {line.kind for line in country.lines}
        flags = ("per_center" in kinds, "per_country" in kinds)
        resolved.append(
            Country(
                country.name.text,
                tuple(prefixes),
                regions,
                counts_as,
                *flags,
                area_of.get(country.name.text, ""),
            )
        )
    return Geography(tuple(resolved))


def _areas(areas: Sequence[s.Area], countries: Sequence[str], faults: Faults) -> dict[str, str]:
    area_of: dict[str, str] = {}
    for area in areas:
        if area.name.text in countries and area.name not in area.countries:
            faults.add(
                fault(
                    "duplicate", "this is the name of another country", area.name.span, "Choose another name."
                )
            )
        for name in area.countries:
            if name.text not in countries:
                hint = choices_hint(name.text, countries)
                faults.add(fault("unknown-name", f"`{name.text}` is not a country", name.span, hint))
            elif name.text in area_of:
                message = f"{name.text} is already in `{area_of[name.text]}`"
                faults.add(fault("duplicate", message, name.span, "A country can be in only one area."))
            area_of.setdefault(name.text, area.name.text)
    return area_of


def _listed(name: s.Node, centers: Mapping[str, str], country: s.Country, faults: Faults) -> str:
    if name.span.text not in centers:
        message = f"`{name.span.text}` is not a centre of {country.name.text}"
        faults.add(fault("unknown-name", message, name.span, "List it after `centers`."))
    return name.span.text
