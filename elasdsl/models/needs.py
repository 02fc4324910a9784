"""What the fitted models ask of a policy by name. `check` reads this, so it imports nothing heavy."""

from collections.abc import Mapping
from functools import cache

from attrs import frozen

from elasdsl.io.yaml_files import read_figures
from elasdsl.language import types as t


@frozen
class Words:
    """The words of one type that the models know. To them, any other word is none of these."""

    known: tuple[str, ...]
    models: str  # those that read them


@frozen
class KnownException:
    """How to recognise an exception that a policy has given another name."""

    ids: Mapping[str, int]  # by country
    words: tuple[str, ...]  # how a word in its name or title may start


@frozen
class Needs:
    words: Mapping[t.Type, Words]
    exceptions: Mapping[str, KnownException]
    homes: Mapping[str, str]  # each centre's country when the models were fitted
    roles: Mapping[str, str]  # the models that read each
    variables: Mapping[str, t.Type]  # those of a published table whose levels are words of the policy


@cache
def needs() -> Needs:
    given = read_figures("models/needs")
    types = {"offers": t.OFFER_KIND, "exceptions": t.EXCEPTION, "countries": t.COUNTRY, "centers": t.CENTER}
    exceptions, countries = given["exceptions"]["names"], given["countries"]["names"]
    return Needs(
        {type_: Words(tuple(given[key]["names"]), given[key]["models"]) for key, type_ in types.items()},
        {name: KnownException(it["ids"], tuple(it["words"])) for name, it in exceptions.items()},
        {center: country for country, centers in countries.items() for center in centers},
        given["roles"],
        {variable: type_ for key, type_ in types.items() for variable in given[key].get("variables", ())},
    )
