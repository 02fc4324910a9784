"""The names that the fitted models expect in a policy. `check` reads this, so it imports nothing heavy."""

from collections.abc import Mapping
from functools import cache

from attrs import frozen

from elasdsl.io.yaml_files import read_figures
from elasdsl.language import types as t


@frozen
class KnownWords:
    """The words of one type that the models know. To them, any other word is none of these."""

    known: tuple[str, ...]
    models: str  # This names the models that read the words, for use in a message.


@frozen
class KnownException:
    """The marks by which an exception is recognised if a policy has given it another name."""

    ids: Mapping[str, int]  # The keys are countries.
    words: tuple[str, ...]  # A word in its name or title may start with one of these.


@frozen
class TypicalLabs:
    """The lab values of a typical candidate, with the score that the models were fitted to."""

    unos_meld: float
    facts: Mapping[str, float]  # The keys are the names of facts.


@frozen
class Needs:
    """The words, exceptions and roles that the models read, as data/models/needs.yaml lists them."""

    words: Mapping[t.Type, KnownWords]
    exceptions: Mapping[str, KnownException]
    homes: Mapping[str, str]  # This gives each centre's country when the models were fitted.
    roles: Mapping[str, str]  # This names the models that read each role.
    variables: Mapping[str, t.Type]  # In a published table, the levels of these are words of the policy.
    typical_labs: tuple[TypicalLabs, ...]
    same_scale_within: float  # A score may differ from UNOS-MELD by this many points.


@cache
def needs() -> Needs:
    """Return what the built-in models need from a policy."""
    given = read_figures("models/needs")
    types = {"offers": t.OFFER_KIND, "exceptions": t.EXCEPTION, "countries": t.COUNTRY, "centers": t.CENTER}
    exceptions, countries = given["exceptions"]["names"], given["countries"]["names"]
    return Needs(
        words={
            type_: KnownWords(tuple(given[key]["names"]), given[key]["models"])
            for key, type_ in types.items()
        },
        exceptions={
            name: KnownException(marks["ids"], tuple(marks["words"])) for name, marks in exceptions.items()
        },
        homes={center: country for country, centers in countries.items() for center in centers},
        roles=given["roles"],
        variables={name: type_ for key, type_ in types.items() for name in given[key].get("variables", ())},
        typical_labs=tuple(map(_typical_labs, given["scale"]["typical_labs"])),
        same_scale_within=given["scale"]["within"],
    )


def _typical_labs(given: Mapping[str, float]) -> TypicalLabs:
    facts = {f"candidate.{name}": value for name, value in given.items() if name != "unos_meld"}
    return TypicalLabs(given["unos_meld"], facts)
