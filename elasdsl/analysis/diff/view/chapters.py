"""A view arranges a diff for a reader: first its ideas, then what follows from them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from elasdsl.analysis.diff.edits import CenterChoice, Diff, EditSubject, FailedLine, Idea, ScoreChange
from elasdsl.analysis.diff.glossary import words_used
from elasdsl.analysis.diff.view.ideas import idea_heading, idea_section
from elasdsl.analysis.diff.view.lists import list_chapters
from elasdsl.analysis.diff.view.panes import DiffPane, MarkedText, PanePair
from elasdsl.analysis.diff.view.sections import DiffChapter, DiffSection, DiffView, PointsExhibit
from elasdsl.analysis.phrases import capitalised, counted, joined, short_list

RULES_ONLY = "This shows the rules. How many patients gain or lose is shown by “elasdsl compare”."
_MOST_NAMES_SHOWN = 8
_LONGEST_SUMMARY = 400


def view(diff: Diff) -> DiffView:
    """Return all the text of a diff."""
    rules: list[DiffSection] = []
    assumptions: list[DiffSection] = []
    for number, idea in enumerate(_in_shown_order(diff), start=1):
        (assumptions if idea.is_assumption else rules).append(idea_section(number, idea, diff))
    consequences = (*diff.side_effects, *_center_choice_notes(diff.center_choices))
    chapters = [
        # A picture of the score says more to most readers than the formulas that follow it.
        DiffChapter("The score, before and after", (_score_section(diff.score),) if diff.score else ()),
        DiffChapter("Changes to the rules", tuple(rules)),
        DiffChapter("Assumptions about the world, which are not rules", tuple(assumptions)),
        DiffChapter("What else changes", (DiffSection(notes=consequences),) if consequences else ()),
        DiffChapter(
            "What held before, and fails in at least one example after the change",
            tuple(_overturned_sections(diff.failed_lines)),
            is_list=True,
        ),
    ]
    texts = [text for chapter in chapters for section in chapter.sections for text in section.texts()]
    glossary = tuple(
        f"{capitalised(entry.word.strip('“”'))}: {capitalised(entry.meaning).removesuffix('.')}."
        for entry in words_used(diff.meanings, texts)
    )
    chapters += list_chapters(diff)
    chapters.append(DiffChapter("What the words mean", (DiffSection(notes=glossary),) if glossary else ()))
    return DiffView(
        titles=PanePair(
            *(DiffPane((MarkedText(one.title),), str(one.span)) for one in (diff.before, diff.after))
        ),
        intentions=tuple(_intentions(diff)),
        chapters=tuple(chapter for chapter in chapters if chapter.sections),
        verdict=_verdict(diff),
    )


def _intentions(diff: Diff) -> Iterator[str]:
    """Yield the author's opening words, and which of the numbered changes come from other reforms."""
    comments = {intention.title: intention.comment for intention in diff.intentions}
    if diff.after.title in comments:
        yield comments[diff.after.title]
    numbers = defaultdict(list)
    for number, idea in enumerate(_in_shown_order(diff), start=1):
        if idea.reform:
            numbers[idea.reform].append(str(number))
    for reform, some in numbers.items():
        subject = f"Changes {joined(some)} come" if len(some) > 1 else f"Change {some[0]} comes"
        words = (
            f" Its note describes that reform on its own: {comments[reform]}" if reform in comments else ""
        )
        yield f"{subject} from the reform “{reform}”.{words}"


def _in_shown_order(diff: Diff) -> list[Idea]:
    return sorted(diff.ideas, key=lambda idea: idea.is_assumption)


def summary_line(diff: Diff) -> str:
    """Return what a reform does, in one short line of plain words."""
    if diff.same:
        return "The rules are the same."
    # What is the reform's own goes before what it only builds on.
    ideas = sorted(_in_shown_order(diff), key=lambda idea: bool(idea.reform))
    formulas = [idea for idea in ideas if _changes_formula(idea, diff)]
    sentences = []
    for idea in ideas:
        # The parts of a formula say less than the values that it weighs.
        if diff.score and len(formulas) > 1 and idea in formulas:
            values = dict.fromkeys(table.of.partition(",")[0] for table in diff.score.tables)
            sentences.append(f"A new score, which weighs {joined(list(values))} differently.")
        else:
            sentences.append(idea_heading(idea, diff) + (" (assumed)." if idea.is_assumption else "."))
    sentences = list(dict.fromkeys(sentences))
    kept = sentences[:1]
    for sentence in sentences[1:]:
        if len(" ".join([*kept, sentence])) > _LONGEST_SUMMARY:
            return " ".join([*kept, f"And {counted(len(sentences) - len(kept), 'more change')}."])
        kept.append(sentence)
    return " ".join(kept)


def _changes_formula(idea: Idea, diff: Diff) -> bool:
    edit = diff.edits[idea.edits[0]]
    reaches_score = any(subject.name == "lab_meld" for subject in edit.dependants)
    return edit.subject.kind == "let" and reaches_score and not edit.is_fixed


def _verdict(diff: Diff) -> str:
    if diff.same:
        reworded = f" Only the wording differs, in: {_list_subjects(diff.reworded)}." if diff.reworded else ""
        return f"The two policies are the same.{reworded}"
    assumptions = sum(idea.is_assumption for idea in diff.ideas)
    rules = len(diff.ideas) - assumptions
    if not rules:
        return f"The rules are the same, with {counted(assumptions, 'other assumption')}."
    ending = f", and {counted(assumptions, 'other assumption')}" if assumptions else ""
    return f"{counted(rules, 'change')} to the rules{ending}."


def _list_subjects(subjects: Sequence[EditSubject]) -> str:
    names = dict.fromkeys(f"{subject.kind} {subject.name}".strip() for subject in subjects)
    return short_list(list(names), _MOST_NAMES_SHOWN)


def _score_section(score: ScoreChange) -> DiffSection:
    note = f"These are the points of an elective candidate {score.place}, without an exception."
    if len(score.usual) > 1:
        note += f" One value varies at a time. The others are: {', '.join(score.usual)}."
    exhibits = []
    for table in score.tables:
        caption = f"By {table.of.partition(',')[0]}"
        exhibits.append(PointsExhibit(f"{caption}, with {table.given}" if table.given else caption, table))
    return DiffSection(notes=(note,), points=tuple(exhibits))


def _center_choice_notes(choices: Sequence[CenterChoice]) -> Iterator[str]:
    """Yield where the order hardly decides, and with data for what share of the livers."""
    if not choices:
        return
    always = [choice.country for choice in choices if not choice.only_dcd]
    for_dcd = [choice.country for choice in choices if choice.only_dcd]
    places = [
        f"{lead} {joined(some)}" for lead, some in (("in", always), ("for DCD livers in", for_dcd)) if some
    ]
    yield (
        f"{capitalised(', and '.join(places))}, the donor's centre gets the offer and chooses among its own "
        "elective candidates. Their order on the list hardly decides, so the reform does less there."
    )
    if shares := [f"{one.country} {one.share:.0%}" for one in choices if one.share is not None]:
        yield (
            f"In one run of the first policy, centres chose for this share of livers: {', '.join(shares)}. "
            "A comparison gives the share under the second policy, with forced placements added."
        )


def _overturned_sections(failed_lines: Sequence[FailedLine]) -> Iterator[DiffSection]:
    """Yield a section for each expectation that fails, with its example under both policies."""
    for title, group in groupby(failed_lines, key=lambda failed: failed.title):
        lines = list(group)
        lead = "No longer holds" if any(line.is_reversed for line in lines) else "May no longer hold"
        situation = f"{lines[0].situation} " if lines[0].situation else ""
        notes = [f"Example: {situation}({lines[0].span})"]
        for line in lines:
            notes += [f"Before: {line.before}.", f"After: {line.after}."]
        yield DiffSection(f"{lead}: “{title}”", example=tuple(notes))
