"""The sentences that say how far an answer of any kind can be trusted."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from elasdsl.analysis.phrases import joined
from elasdsl.measures.asked import matching
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.summary import RUNS_FOR_A_RANGE


def about_selection(where: str | None, means: Mapping[str, float]) -> Iterator[str]:
    """Yield the cautions that keep a reader from taking an absent or empty table for a result."""
    if where is None:
        return
    # Absent discards get no caution, because no selection of candidates has them.
    tables = {"registrations": "the waiting list", "transplants": "transplants"}
    if left_out := [title for count, title in tables.items() if count not in means]:
        yield (
            f"Measures of {' and of '.join(left_out)} are left out: "
            "their table lacks a column that the selection needs."
        )
    if not any(means.get(count) for count in (*tables, "discards")):
        yield "Nobody matches the selection in any run."


def about_all_deaths(result: PolicyResult) -> str:
    """Return what the count of all deaths assumes, and where it stops."""
    failure = "a failed graft without a re-listing"
    if result.manifest["settings"]["relisting"] != "simulated":
        failure = "every failed graft, since re-listings are not simulated"
    return (
        f"“All deaths” assumes that a removal as unfit or for cancer ends in death, and so does {failure}. "
        "It stops at the end of the period, so a death that is only delayed may count as avoided."
    )


def about_chosen(chosen: Sequence[str], measured: Collection[str]) -> Iterator[str]:
    """Yield a caution for each chosen measure that the answer cannot show."""
    for name in chosen:
        if not matching(name, measured):
            yield f"`{name}` has no value: nobody is in its group, or the period is too short for it."


def about_ranges(runs: int) -> Iterator[str]:
    """Yield a caution if a simulation has too few runs to show its random variation."""
    if runs == 1:
        yield "One run does not show the random variation. For ranges, add --runs 50."
    elif runs < RUNS_FOR_A_RANGE:
        yield "With so few runs, the ranges are too narrow. For figures to rely on, use 50 runs or more."


def about_earlier_result(result: PolicyResult) -> Iterator[str]:
    """Yield a caution if an earlier result is asked again, and its figures may not come out the same."""
    if result.changed_inputs:
        yield (
            f"This repeats an earlier study, but {joined(result.changed_inputs)} changed since then. "
            "The figures can differ from that study's for this reason alone."
        )


def model_limitations(result: PolicyResult) -> list[str]:
    """Return the paragraphs on what every simulation assumes."""
    imputed = ", and in the imputed histories" if result.status_files > 1 else ""
    return [
        f"Runs differ by chance in who accepts an offer and in what happens after a transplant{imputed}. "
        "The same donors and candidates arrive in every run, and the fitted models are assumed to be "
        "correct. The real uncertainty is therefore greater than shown.",
        "The model assumes that centres list candidates and answer offers in the same way "
        "under every policy.",
        "This is a model for research, based on de Ferrante et al. "
        "It is not Eurotransplant's software, and not for clinical decisions.",
    ]
