"""The parts that answers of several kinds share: the setup, the sections of charts, and some texts."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath

from elasdsl.analysis.phrases import capitalised
from elasdsl.measures.results import PolicyResult
from elasdsl.report.answer import ChartRow, Setup, SimulatedPolicy, Topic
from elasdsl.report.charts import lines
from elasdsl.report.charts.distributions import score_distributions
from elasdsl.report.wording import period_text, short_hash

FROM_LISTING = (
    "percent_transplanted_1y",
    "percent_died_1y",
    "percent_removed_1y",
    "median_wait_days",
    "life_years_1y",
    "life_years_3y",
)
FROM_LISTING_HEADING = "What a new candidate can expect"
FROM_LISTING_LEAD = (
    "Candidates who were listed in the period, followed from the day of listing (cumulative incidence, with "
    "competing risks). Life-years are the total for all of them. For life-years, a removal as unfit or for "
    "cancer counts as a death, and so does a graft failure without a simulated re-listing. "
    "Candidates who recovered count as alive."
)
EQUITY = (
    "meld_variance_between_countries",
    "meld_variance_between_centers",
    "female_to_male_transplant_rate",
    "adjusted_female_to_male_transplant_rate",
    "female_to_male_death_rate",
    "transplants_per_100_years[body_size=small adult]",
    "died[dialysis=yes]",
    "median_travel_km",
    "percent_flown",
)
EQUITY_HEADING = "Equity and transport"
EQUITY_LEAD = (
    "A lower variance means that the score needed for an elective transplant depends less on where a "
    "candidate is listed. A ratio of 1 means that women and men have the same rate per day on the list. "
    "The adjusted ratio compares only those of the same country, disease, age, urgency and MELD at listing."
)


def chart_row(charts: Iterable[lines.LineChart], legend: Sequence[str]) -> list[ChartRow]:
    """Return one block with these charts, or no block if there are none."""
    charts = list(charts)
    return [ChartRow(charts, legend)] if charts else []


def chart_topics(
    baseline: PolicyResult, curves: Sequence[lines.Curves], legend: Sequence[str], lab_score: str = "lab_meld"
) -> Iterator[Topic]:
    """Yield the sections of charts with which a report ends. Each policy has curves and a legend."""
    whose = "baseline's runs" if len(legend) > 1 else "runs"
    band = f" The grey band covers 95% of the {whose}." if baseline.runs > 1 else ""
    yield Topic(
        "The score at transplant",
        "The bars count elective recipients at each score. The dot is the median, and the line covers the "
        "middle half. Lab-MELD and UNOS-MELD come from blood tests; match-MELD is the score by which the "
        "recipient was ranked, on each policy's own scale. Those chosen by their rank got a liver without a "
        "centre offer, rescue allocation or force.",
        score_distributions(curves, legend, lab_score),
    )
    yield Topic(
        "Access to a transplant, by height",
        "The transplant rate of adults at each height, per day on the list. It is adjusted: they are "
        f"compared only with adults of the same country, disease, age, urgency and MELD at listing.{band}",
        chart_row(lines.height_charts(curves, baseline.status_files), legend),
        on_one_page=True,
    )
    yield Topic(
        "The list over time",
        f"The size of the waiting list, and the deaths on it, from {period_text(baseline.manifest)}.{band}",
        chart_row(
            lines.waiting_list_charts(curves, baseline.manifest["period"], baseline.status_files), legend
        ),
        folded=True,
    )
    yield Topic(
        "After the transplant",
        "One minus the Kaplan–Meier estimate, with follow-up to the end of the period. "
        f"A graft fails when its recipient would die or need another liver.{band}",
        chart_row(lines.graft_charts(curves), legend),
        folded=True,
    )


def setup_of(results: Sequence[PolicyResult], policies: Sequence[SimulatedPolicy]) -> Setup:
    """Return the setup of a study, whose settings and data are those of its first result."""
    baseline = results[0]
    settings = baseline.manifest["settings"]
    return Setup(
        policies=policies,
        period=period_text(baseline.manifest),
        runs=settings["runs"],
        seed=settings["seed"],
        synthetic=baseline.manifest["synthetic"],
        data_folder=settings["data"],
        where=baseline.where,
        settings=dict(_settings(baseline)),
        sources=dict(_sources(baseline)),
        problems=list(dict.fromkeys(problem for result in results for problem in result.problems)),
    )


def _settings(result: PolicyResult) -> Iterator[tuple[str, str]]:
    for name, value in result.manifest["settings"].items():
        if value is not None and name not in ("data", "models", "start", "end"):
            yield name, str(value).lower()
    yield "children", f"under {result.child_age:g}"
    if result.by:
        yield "by", ", ".join(result.by)
    if result.chosen:
        yield "measure", ", ".join(result.chosen)


def _sources(result: PolicyResult) -> Iterator[tuple[str, str]]:
    """Yield where the data and models came from. A report is passed on, so it gives no folder's path."""
    manifest = result.manifest
    for name, source in (("data", "the synthetic cohort"), ("models", "built in")):
        if folder := manifest["settings"][name]:
            source = PurePath(folder).name or folder
        yield capitalised(name), f"{source} ({short_hash(manifest['hashes'][name])})"
    for count in result.counts:
        if count.what in ("donors", "registrations"):
            left_out = "".join(f"; {number:,} {reason}" for reason, number in count.left_out.items())
            yield capitalised(count.what), f"{count.used:,} used of {count.read:,}{left_out}"
    yield "Status files", f"{result.status_files:,}"
    yield "Program", f"{manifest['program']} {manifest['version']}"
