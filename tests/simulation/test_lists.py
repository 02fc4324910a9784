"""`match` and `diff --data`, on the sample registry."""

import csv
import json
from collections import Counter
from pathlib import Path

import pytest

from elasdsl.analysis.diff import diff_policies
from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.analysis.explain import explain_pair
from elasdsl.language.loading.load import BASELINE
from elasdsl.paths import DATA
from elasdsl.report.terminal.console import results
from elasdsl.simulation.lists.changes import TOP, ComparedLists, list_changes
from elasdsl.simulation.lists.explanation import explain_place
from elasdsl.simulation.lists.matching import COLUMNS, MatchLists
from elasdsl.simulation.settings import Settings
from tests.simulation.builder import candidate, donors_on, order, write_folder

SAMPLE = DATA / "sample"
SETTINGS = Settings(data=SAMPLE)


@pytest.fixture(scope="module")
def lists(baseline):
    return MatchLists(baseline, SETTINGS)


@pytest.fixture(scope="module")
def frames(lists):
    return all_lists(lists)


@pytest.fixture
def changes(lists, reform):
    def compare(text, most=1000):
        after = MatchLists(reform(text), SETTINGS)
        return list_changes(lists, after, most), after

    return compare


@pytest.fixture
def match(run, monkeypatch):
    def command(*arguments, width=80):
        monkeypatch.setattr(results, "_width", width)
        return run("match", BASELINE, "--data", SAMPLE, *arguments)

    return command


def all_lists(lists):
    return [lists.of(donor) for donor in range(len(lists.inputs.donors))]


def offers(frame):
    return [(set(rows.offered_to), set(rows.registration_id)) for _, rows in frame.groupby("offer")]


def flattened(steps):
    return [each for step in steps for each in (step, *flattened(step.steps))]


def test_nothing_moves_under_a_rule_that_no_list_reads(changes):
    found, _ = changes("replace let obligation_arises = no")
    assert (found.lists, found.changed, found.top_changed, found.example) == (found.donors, 0, 0, None)
    assert {movement.rise for movement in found.movements} == {0}


def test_counts_and_the_flipped_pair_agree_with_the_lists(changes, frames):
    found, after = changes("insert key candidate.sex == female first before tier")
    pairs = [(offers(a), offers(b)) for a, b in zip(frames, all_lists(after), strict=True)]
    assert found.first_changed == sum(a[:1] != b[:1] for a, b in pairs) > 0
    assert found.top_changed == sum(a[:TOP] != b[:TOP] for a, b in pairs)

    sexes = {movement.group: movement for movement in found.movements if movement.by == "sex"}
    assert sexes["female"].rise > 0 > sexes["male"].rise
    leaders = Counter(sex for frame in frames for sex in frame.drop_duplicates("offer").sex[:TOP])
    assert {sex: movement.top_before for sex, movement in sexes.items()} == leaders

    (donor,) = after.donors(found.example.donor_id)
    first, second = (mover.registration_id for mover in found.example.movers)
    old, new = (frame.registration_id.tolist() for frame in (frames[donor], after.of(donor)))
    assert old.index(first) < old.index(second)
    assert new.index(first) > new.index(second)


def test_diff_leaves_out_whom_the_first_policy_has_transplanted(baseline, reform):
    people = [candidate("urgent", status="HU", leaves=None), candidate("a", meld=30), candidate("b", meld=20)]
    data = write_folder(Path("data"), *people, candidate("c", meld=10), *donors_on(1, 2, 3))
    after = reform("replace key match_meld with lowest match_meld")
    old, new = ComparedLists.of(
        [baseline, after], Settings(data=data, acceptance="always", splits=False)
    ).lists
    assert [order(frame) for frame in all_lists(old)] == [["urgent", *"abc"], [*"abc"], [*"bc"]]
    assert [order(frame) for frame in all_lists(new)] == [["urgent", *"cba"], [*"cba"], [*"cb"]]
    assert list_changes(old, new, 3).first_changed == 2


def diff_of_four(run, reform, *flags):
    """Return the JSON of `diff` for one donor and four candidates, of whom `c` is a woman."""
    people = [candidate(name, meld=meld) for name, meld in (("a", 30), ("b", 20), ("d", 8))]
    data = write_folder(Path("data"), *people, candidate("c", meld=10, patient_sex="Female"), *donors_on(1))
    Path("option.elas").write_text(f'policy "Option" extends {BASELINE}\n{reform}', encoding="utf-8")
    status, out, _ = run("diff", BASELINE, "option.elas", "--data", data, "--format", "json", *flags)
    assert status == 1
    return json.loads(out)


def test_diff_explains_the_donor_that_it_picks(run):
    found = diff_of_four(run, "replace let lab_points = inherited + 15 * (candidate.sex == female)")
    (lists,) = found["donor_lists"]
    assert lists["donor_id"] == found["lists"]["example"]["donor_id"]
    ranks = [(offer["registration_id"], offer["rank"], offer["other_rank"]) for offer in lists["after"]]
    assert ranks == [("a", 1, 1), ("c", 2, 3), ("b", 3, 2), ("d", 4, 4)]
    reasons = {move["candidate"]["registration_id"]: move["reason"] for move in lists["moves"]}
    assert list(reasons) == ["c", "b"]
    assert "from 10 to 25, by the change to lab points (option.elas:2)" in reasons["c"]
    assert "after c, by highest match-MELD: 20 against 25" in reasons["b"]

    named = diff_of_four(
        run, "exclusions more { women when candidate.sex == female }", "--donor", lists["donor_id"]
    )
    assert named["lists"] is None
    leaver = named["donor_lists"][0]["moves"][-1]
    assert (leaver["candidate"]["registration_id"], leaver["candidate"]["after"]) == ("c", None)
    assert "“women” (option.elas:2)" in leaver["reason"]


def test_a_move_by_tier_names_the_line_of_that_tier(run):
    found = diff_of_four(
        run, "\ninsert tier women before elective like elective when candidate.sex == female"
    )
    riser = found["donor_lists"][0]["moves"][0]
    assert [riser["candidate"][side]["offer"] for side in ("before", "after")] == [3, 1]
    assert "by the tier: women against elective (option.elas:3)" in riser["reason"]


def test_a_move_by_a_yes_or_no_key_says_for_whom_it_holds(run):
    found = diff_of_four(run, "insert key candidate.sex == female first before match_meld")
    riser, *_, faller = found["donor_lists"][0]["moves"]
    assert "only for this candidate: the candidate's sex is female" in riser["reason"]
    assert "only for the other: the candidate's sex is female" in faller["reason"]


def test_diff_refuses_a_donor_that_is_not_there(run):
    assert run("diff", BASELINE, BASELINE, "--data", SAMPLE, "--donor", "nobody")[:2] == (2, "")


def test_diff_gives_the_share_of_livers_for_which_centres_choose(baseline, reform):
    after = reform("replace let lab_points = inherited + 15 * (candidate.sex == female)")
    compared = ComparedLists.of([baseline, after], SETTINGS)
    choices = compared.added_to(diff_policies(baseline, after), 1, most=None, donor_id=None).center_choices
    austrian = compared.transplants.query("candidate_country == 'Austria'")
    assert choices[0].country == "Austria"
    assert choices[0].share == (austrian["decided_by"] == "center").mean() > 0


def test_lists_that_become_empty(changes, frames):
    found, _ = changes("insert exclusion everyone after dcd otherwise")
    (mover,) = found.example.movers
    assert (mover.before.offer, mover.after) == (1, None)
    assert found.changed == sum(len(frame) > 0 for frame in frames)
    assert {(movement.rise, movement.listed_after) for movement in found.movements} == {(None, 0)}


@pytest.mark.slow
def test_a_new_kind_of_offer_is_a_change(changes):
    found, _ = changes("remove offer center_offer_int insert offer paid after center_offer when paid_back")
    assert found.changed > 0


def test_a_sample_is_said_to_be_one(run):
    status, out, _ = run("diff", BASELINE, BASELINE, "--data", SAMPLE, "--donors", 4)
    assert status == 0
    assert "the lists of 4 of the 15 donors" in " ".join(out.split())
    assert "The order does not change" in out


@pytest.mark.slow
def test_a_study_file_in_every_format(run, tmp_path):
    study = tmp_path / "study.yaml"
    study.write_text(f"data: {SAMPLE.as_posix()}\n", encoding="utf-8")
    command = ("diff", BASELINE, "continuous_score", "--study", study, "--format")
    status, out, _ = run(*command, "json")
    example = json.loads(out)["lists"]["example"]
    assert status == 1
    assert f"Donor {example['donor_id']}: " in run(*command, "html")[1]


def test_every_explanation_agrees_with_the_engine(lists, frames):
    """Trace the rules without the engine, so that each of the two checks the other."""
    seen = Counter()
    for donor in range(0, len(frames), 2):
        rows = frames[donor].drop_duplicates("registration_id").set_index("registration_id")
        for who in lists.inputs.registry.recipients["id_registration"]:
            if (facts := lists.facts(donor, who)) is None:
                continue
            found = explain_pair(Pair(lists.inputs.policy, facts))
            headings = [finding.heading for finding in found]
            seen[headings[0].partition(":")[0]] += 1
            assert headings[0].startswith("Listed") == (who in rows.index)
            if who in rows.index:
                row = rows.loc[who]
                values = {step.name: step.outcome for one in found for step in flattened(one.steps)}
                assert headings[1:3] == [f"Tier: {row.tier}", f"Layer: {row.layer}"]
                assert (values["match_meld"], values["waiting"]) == (
                    f"{row.score:g}",
                    f"{row.waiting_days:g} days",
                )
                assert any(heading.startswith("Profile") for heading in headings) != row.profile_ok
    assert min(seen["Listed"], seen["Not listed"]) > 10


def test_the_key_that_separates_neighbours(lists, frames):
    donor, above, row = next(
        (donor, above, row)
        for donor, frame in enumerate(frames)
        for above, row in zip(frame.itertuples(), frame[1:].itertuples(), strict=False)
        if above.offered_to == row.offered_to == "recipient"
        and above.layer == row.layer == "abroad"
        and above.score > row.score
    )
    explanation = explain_place(lists, donor, row.registration_id)
    assert explanation.summary[1].startswith(f"Rank {row.offer} of ")
    assert explanation.neighbours[0] == (
        f"Behind {above.registration_id} by `highest match_meld`: {row.score:g} against {above.score:g}."
    )


def test_a_member_of_a_centre_offer_points_at_its_best_member(lists, frames):
    donor, members = next(
        (donor, rows.registration_id.tolist())
        for donor, frame in enumerate(frames)
        for _, rows in frame.groupby("offer")
        if len(rows) > 1
    )
    explanation = explain_place(lists, donor, members[1])
    assert f"its highest-ranked member, {members[0]}." in explanation.summary[1]
    assert explanation.neighbours[0].startswith(f"Behind {members[0]} ")


def test_an_exclusion_is_shown_with_its_line_and_values(lists, frames, match):
    group = lists.inputs.donors["d_bloodgroup"].iloc[0]
    who = next(
        row.registration_id for frame in frames[1:3] for row in frame.itertuples() if row.blood_group == "O"
    )
    status, out, _ = match("--donor", frames[0].donor_id[0], "--explain", who)
    assert (status, group) == (0, "A")
    assert "Not listed: excluded by `blood_group`" in out
    assert "candidate.blood_group = O" in out
    assert "eligibility.elas:" in out
    assert max(map(len, out.splitlines())) <= 80


def test_a_registration_outside_its_time_on_the_list(lists):
    recipients = lists.inputs.registry.recipients
    latest = recipients["id_registration"][recipients["inc_date_time"].idxmax()]
    assert "after this donor is reported" in explain_place(lists, 0, latest).summary[0]


@pytest.mark.parametrize("width", [80, 200])
def test_the_table_has_a_row_for_each_offer(match, frames, width):
    status, out, _ = match("--donor", "all", "--top", 3, width=width)
    rows = [line for line in out.splitlines() if "patient" in line]
    assert status == 0
    assert len(rows) == sum(min(frame.offer.nunique(), 3) for frame in frames)
    assert any("centre (" in row for row in rows)
    assert "--top shows more" in out
    assert max(map(len, out.splitlines())) <= width


def test_csv_has_whole_lists(match, frames):
    rows = list(csv.reader(match("--donor", "all", "--format", "csv", "--top", 1)[1].splitlines()))
    assert tuple(rows[0][: len(COLUMNS)]) == COLUMNS
    assert len(rows) - 1 == sum(map(len, frames))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--donor", "all", "--explain", "1"), "one donor"),
        (("--donor", "701", "--explain", "1", "--format", "csv"), "cannot be written as CSV"),
        (("--donor", "701", "--explain", "nobody"), "no registration nobody"),
    ],
)
def test_wrong_flags_are_errors(match, arguments, message):
    status, out, messages = match(*arguments)
    assert (status, out) == (2, "")
    assert message in messages
