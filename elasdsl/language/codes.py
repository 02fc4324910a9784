"""The table of diagnostic codes, which both the messages and the manual use."""

from enum import StrEnum

from attrs import frozen


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


@frozen
class Code:
    """What a diagnostic code means in general, and the usual remedy."""

    severity: Severity
    meaning: str
    remedy: str


_ERRORS = {
    "syntax": (
        "The text does not follow the grammar. The rest of that statement is skipped.",
        "Look at the marked word, and just before it.",
    ),
    "header": (
        "The file has no `policy` line, or it includes a whole policy.",
        "Start with `policy`. To build on a whole policy, use `extends`.",
    ),
    "no-file": (
        "The file after `include` or `extends` cannot be found or read.",
        "Give the path from the folder of this file.",
    ),
    "unknown-name": (
        "A term, fact, function, setting, centre or other word does not exist.",
        "Correct the spelling, or define it. Upper and lower case are different.",
    ),
    "duplicate": (
        "A name, centre, setting or file appears twice, or the language already uses that name.",
        "Keep one. To change something inherited, write `replace`.",
    ),
    "no-target": (
        "An edit names something that the policy does not have at that point.",
        "Correct the name, or the earlier edit that removed it.",
    ),
    "cycle": (
        "A term depends on itself, or a file includes or extends itself.",
        "In `replace let`, write `inherited` for the old value.",
    ),
    "type": (
        "A value is of the wrong kind, such as a number where yes or no is needed.",
        "Compare only values of the same kind.",
    ),
    "unit": (
        "Quantities of different kinds are added or compared, or a number has no unit.",
        "Write `46 kg`, not `46`. Divide by a unit to get a plain number.",
    ),
    "arguments": ("A function is given too many values, or too few.", "Follow the form in the hint."),
    "value": (
        "A value is impossible, or depends on a donor or candidate where it must be fixed.",
        "Correct the value.",
    ),
    "incomplete": (
        "Something is missing: a required term, the tiers, the ranking, or part of a definition.",
        "Add it, or build on a policy that has it.",
    ),
    "not-on-timeline": (
        "A score that is followed over time depends on the donor, or on the candidate's exact current age.",
        "Move the part about the donor to `match_meld`. In a formula, use `candidate.age_at_listing`.",
    ),
    "rescue-in-ranking": (
        "A rule for the match list uses `offer.rescue`, but the list is made before rescue can begin.",
        "Reorder the list with `rank rescue by`.",
    ),
    "duplicate-id": (
        "Two exceptions have the same id.",
        "Give each the id that the registry records for it.",
    ),
    "start-above-limit": (
        "An exception starts above the value at which it must stop rising.",
        "Lower the start, or write `limit = max(…, start)`.",
    ),
    "successor": (
        "The successor of an exception does not exist, belongs to another country, or cannot continue it.",
        "Give its name, not its id. A name means the exception in the same country.",
    ),
    "amend-selects-nothing": (
        "No exception matches the condition after `where`.",
        "Correct the condition, or remove it.",
    ),
    "too-large": (
        "The policy exceeds a [limit](language.md#limits).",
        "Split or shorten what is marked.",
    ),
    "expect-invalid": (
        "An `expect` block has no donor, expects nothing, or lacks a value that a rule needs.",
        "Add what the message asks for.",
    ),
    "expect-failed": (
        "The rules do not give the result that an `expect` block states.",
        "Compare the match codes shown. Then correct either the rules or the expectation.",
    ),
}

_WARNINGS = {
    "abo-incompatible": (
        "A candidate can be listed for a liver of an incompatible blood group.",
        "Look for an exclusion that was removed or changed.",
    ),
    "never-matches": (
        "No donor and candidate can meet the condition of this rule or block.",
        "Look for conditions that contradict each other, or the block's own `when`.",
    ),
    "shadowed": (
        "Everyone who matches this rule or block already matches an earlier one.",
        "Put the more specific rule first.",
    ),
    "uncovered": (
        "For some donors and candidates, no tier, layer or row matches. A simulation stops if that happens.",
        "End the block with `otherwise`, or add a block.",
    ),
    "no-tie-break": (
        "Candidates can be equal on every key of the ranking. The order of the registry's rows then decides.",
        "End it with `earliest candidate.listing_date`.",
    ),
    "unranked": (
        "The policy has tiers or layers, but the ranking leaves them out or puts layers above tiers.",
        "Start the ranking with `tier, layer`.",
    ),
    "tier-twice": (
        "Two blocks have a tier of the same name. "
        "All candidates of the first block rank above those of the second.",
        "In a block's `when`, test only the donor and the offer. Or give its tiers different names.",
    ),
    "bare-tier": (
        "Candidates who move to a new tier lose the layers, obligations or centre offers of their old one.",
        "Add `like` and the old tier, or give it layers.",
    ),
    "loose-otherwise": (
        "`otherwise` or `else` takes a whole sum or product. `a + b otherwise 0` is 0 if `b` is missing.",
        "Add brackets: `a + (b otherwise 0)`.",
    ),
    "round-step": (
        "`round(x, 2)` rounds to a multiple of 2, and not to two decimals.",
        "Write `round(x, 0.01)`.",
    ),
    "thousands-point": (
        "`1.000` looks like a thousand, but is 1.",
        "Write `1000`.",
    ),
    "not-a-date": (
        "`2018-7-1` and `1/7/2018` are calculations, and `20180701` is a number.",
        "Write `2018-07-01`.",
    ),
    "keyword-as-name": (
        "A term or rule has the name of a keyword, such as `not`.",
        "Choose another name.",
    ),
    "idle-key": (
        "A sort key has no effect: it repeats an earlier key, or depends only on the donor and the offer.",
        "Remove it, or add a condition on the candidate.",
    ),
    "unused": (
        "No rule uses this term, table, column or area, or grants this exception.",
        "Use it or remove it.",
    ),
    "misspelt-role": (
        "A name looks like a misspelt role, so the role has its default.",
        "Correct the name.",
    ),
    "missing-role": (
        "The policy has something that a role stands for, under another name.",
        "Define the role too, as in `let waiting = my_name`.",
    ),
    "unknown-to-models": (
        "The fitted models would misjudge an offer, country, exception or centre that they do not know.",
        "Use a name that they know, or `like`.",
    ),
    "center-moved": (
        "A centre has moved to another country. Its candidates move with it, but its donors do not.",
        "To treat two countries as one, write `area`.",
    ),
    "amend-changes-nothing": (
        "The exceptions selected have those values already, or are bonuses, which do not rise.",
        "Check the condition and the values.",
    ),
    "exception-above-lab": (
        "An exception can give more points than the highest lab score.",
        "A new score needs a curve fitted to it: `replace curve`.",
    ),
    "never-is-recent": (
        "A test for a recent obligation is also true without an obligation, "
        "because `never` is later than every date.",
        "Put `owed and` before it.",
    ),
    "unrounded": (
        "`==`, `!=` or `in` tests an unrounded number, such as `lab_meld` or an age. "
        "It is almost never exactly the other value.",
        "Round it first, or compare with `<` and `>=`.",
    ),
    "other-unit": (
        "A fact is compared with a value that nobody has, such as a height of 1.6 cm or a creatinine of 150.",
        "Use the fact's unit. Creatinine and bilirubin are in mg/dl, and albumin in g/dl.",
    ),
    "no-window": (
        "`today` is compared with `offer.date`. They are always the same, also in a tally.",
        "In a tally, write `over 30 days` or `per offer.year`.",
    ),
    "idle-supply": (
        "A `supply`, or something in its braces, changes no donor.",
        "To add donors, give a share above 100%.",
    ),
    "profile-is-no-ban": (
        "`profile_accepts` refuses a donor whatever the candidate's profile says. "
        "A centre offer or a forced placement can still make that transplant.",
        "Write the ban as an exclusion.",
    ),
    "odds-are-no-ban": (
        "`acceptance_odds` can be 0, but such a liver is still forced.",
        "Write an exclusion.",
    ),
    "keys-dropped": ("A replaced layer inherits its condition, but not its keys.", "Repeat its `then`."),
    "rescaled-score": (
        "`lab_meld` is on another scale than UNOS-MELD, to which the models were fitted. "
        "Results then change even if the match lists do not.",
        "Simulate with `--models-read unos_meld`, or change `lab_points` instead.",
    ),
    "other-base": (
        "An included reform was [written for other rules](language.md#combining-reforms), and does not fit "
        "these.",
        "Give its terms new values with `replace let`, or rewrite it.",
    ),
    "reforms-clash": (
        "Two included reforms set the same thing, and the later one undoes the earlier.",
        "Let the later one build on `inherited`, or set that thing yourself after both.",
    ),
    "already-included": (
        "The policy already has the edits of this reform. "
        "They count once, or twice if it has them from a result's `policy.elas`.",
        "Remove the `include`.",
    ),
    "stand-in": (
        "A reform removes a term that the baseline reads, or makes it depend on the rules that read it. "
        "Those rules then read something simpler.",
        "Keep the term and avoid the circle, or replace those rules.",
    ),
    "hides-built-in": (
        "A definition has a built-in name, such as `today`. The base or an included reform means the "
        "built-in one, but gets this definition.",
        "Choose another name.",
    ),
    "idle-accept": (
        "An `# accept:` comment names a warning that does not occur there.",
        "Correct the code, or remove the comment.",
    ),
}

_NOTES = {
    "overturned": (
        "Some [inherited expectations](checking.md#inherited-expectations) are no longer true.",
        "See whether you intended each change.",
    ),
    "center-chooses": (
        "An expectation orders two candidates who are in one centre offer, where the centre chooses.",
        "To make the order count, give the first a tier of their own.",
    ),
    "base-left-out": (
        "An included reform extends another reform. The edits of that one do not come with it.",
        "If you want them too, include that reform first.",
    ),
    "gave-up": (
        "The check is not complete: there were too many errors, or the conditions are too complex.",
        "Correct the errors, or simplify the conditions, and check again.",
    ),
}

CODES = {
    name: Code(severity, *texts)
    for severity, table in zip(Severity, (_ERRORS, _WARNINGS, _NOTES), strict=True)
    for name, texts in table.items()
}
