"""Countries, regions, centres and the parties to obligations."""

from collections.abc import Collection, Mapping, Sequence

from attrs import field, frozen

from elasdsl.errors import choices_hint
from elasdsl.language.diagnostics import ErrorCollector
from elasdsl.language.syntax import nodes as s

NONE = "none"


@frozen
class Center:
    code: str
    country: str
    region: str
    party: str  # The party that owes and is owed livers for it.
    offer_group: str  # The centre or country that receives its centre offers.


@frozen
class Country:
    name: str
    prefixes: tuple[str, ...]
    regions: Mapping[str, str]  # The region of each centre that the policy lists.
    counts_as: Mapping[str, str]  # The centre that each of these counts as, for obligations.
    obligations_per_center: bool
    offers_per_country: bool
    area: str = ""  # If the country is in an area, that is the party for all its centres.

    def center(self, code: str) -> Center:
        """Return the centre of this country with this code, whether or not the policy lists it."""
        same = self.counts_as.get(code, code)
        party = self.area or (same if self.obligations_per_center else self.name)
        offer_group = self.name if self.offers_per_country else code
        return Center(code, self.name, self.regions.get(code, NONE), party, offer_group)


@frozen
class Geography:
    countries: tuple[Country, ...]
    centers: Mapping[str, Center] = field(init=False)  # The centres that the policy lists.

    @centers.default
    def _centers(self) -> dict[str, Center]:
        return {code: country.center(code) for country in self.countries for code in country.regions}

    @property
    def areas(self) -> dict[str, str]:
        """Return each country's area, or its own name if it is in none. It is empty without areas."""
        areas = {country.name: country.area or country.name for country in self.countries}
        return areas if any(country.area for country in self.countries) else {}

    def center(self, code: str) -> Center | None:
        """Return the centre with this code, or None if it fits no country.

        A centre that is not listed belongs to the country with the longest prefix that fits.
        """
        if code in self.centers:
            return self.centers[code]
        fitting = {
            prefix: country
            for country in self.countries
            for prefix in country.prefixes
            if code.startswith(prefix)
        }
        return fitting[max(fitting, key=len)].center(code) if fitting else None


def resolve_geography(
    countries: Sequence[s.Country], areas: Sequence[s.Area], errors: ErrorCollector
) -> Geography:
    """Return the geography, in which each prefix, region and centre must appear only once."""
    claimed: dict[tuple[str, str], s.Name] = {}

    def claim(what: str, name: s.Name) -> str:
        earlier = claimed.setdefault((what, name.text), name)
        if earlier is not name:
            errors.report_twice(f"the {what} `{name.text}` appears twice", name.span, earlier.span)
        return name.text

    area_of = _areas(areas, [country.name.text for country in countries], errors)
    resolved = []
    for country in countries:
        prefixes: list[str] = []
        regions: dict[str, str] = {}
        for line in country.lines:
            if line.kind == "prefixes":
                prefixes += [claim("prefix", name) for name in line.names]
            elif line.kind != "alias":
                region = claim("region", line.subject) if line.subject else NONE
                regions |= {claim("centre", name): region for name in line.names}
        kinds = {line.kind for line in country.lines}
        resolved.append(
            Country(
                name=country.name.text,
                prefixes=tuple(prefixes),
                regions=regions,
                counts_as=_counts_as(country, regions, errors),
                obligations_per_center="per_center" in kinds,
                offers_per_country="per_country" in kinds,
                area=area_of.get(country.name.text, ""),
            )
        )
    return Geography(tuple(resolved))


def _counts_as(country: s.Country, centers: Collection[str], errors: ErrorCollector) -> dict[str, str]:
    """Return the main centre that each other centre counts as. These must not form a chain."""
    counts_as: dict[str, str] = {}
    for line in country.lines:
        if line.kind != "alias" or line.subject is None:
            continue
        for name in (line.subject, *line.names):
            if name.text not in centers:
                message = f"`{name.text}` is not a centre of {country.name.text}"
                errors.report("unknown-name", message, name.span, "List it after `centers`.")
        center, main = line.subject.text, line.names[0].text
        if center in (main, *counts_as, *counts_as.values()) or main in counts_as:
            message = "one of these centres is already in another `counts as`"
            hint = "Choose one main centre, and let each of the others count as that one."
            errors.report("duplicate", message, line.span, hint)
        counts_as[center] = main
    return counts_as


def _areas(areas: Sequence[s.Area], countries: Sequence[str], errors: ErrorCollector) -> dict[str, str]:
    """Return the area of each country that is in one."""
    area_of: dict[str, str] = {}
    for area in areas:
        if area.name.text in countries and area.name not in area.countries:
            message = "this is the name of another country"
            errors.report("duplicate", message, area.name.span, "Choose another name.")
        for name in area.countries:
            if name.text not in countries:
                hint = choices_hint(name.text, countries)
                errors.report("unknown-name", f"`{name.text}` is not a country", name.span, hint)
            elif name.text in area_of:
                message = f"{name.text} is already in `{area_of[name.text]}`"
                errors.report("duplicate", message, name.span, "A country can be in only one area.")
            area_of.setdefault(name.text, area.name.text)
    return area_of
