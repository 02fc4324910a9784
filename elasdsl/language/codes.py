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
        "Look at the marked word, and at the text just before it.",
    ),
    "header": (
        "The file has no `policy` line, or it includes a whole policy.",
        "A policy starts with `policy`. "
        "Use `include` to add a part or a reform, and `extends` to build on a whole policy.",
    ),
    "no-file": (
        "The file or policy after `include` or `extends` cannot be found or read.",
        "Check the path. It starts from the folder of the file that contains it.",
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
        "Correct the name. Also check whether an earlier edit has removed it.",
    ),
    "cycle": (
        "A term depends on itself, or a file includes or extends itself.",
        "Remove one of the references. In `replace let`, write `inherited` for the old value.",
    ),
    "type": (
        "A value is of the wrong kind, such as a number where yes or no is needed.",
        "Compare only values of the same kind. In a ranking, use the word that the hint gives.",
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
        "Give the name of the successor, not its id. A name always means the exception in the same country.",
    ),
    "amend-selects-nothing": (
        "No exception matches the condition after `where`.",
        "Correct the condition, or remove it.",
    ),
    "too-large": ("The policy is larger than one of the limits allows.", "Split or shorten what is marked."),
    "expect-invalid": (
        "An `expect` block cannot be tested: "
        "it has no donor, expects nothing, or lacks a value that a rule needs.",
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
        "Look for an exclusion that was removed or changed. "
        "If this is intended, as for infants, accept the warning.",
    ),
    "never-matches": (
        "No donor and candidate can meet the condition of this rule or block.",
        "Look for conditions that contradict each other, or the block's own `when`.",
    ),
    "shadowed": (
        "Everyone who matches this rule or block already matches an earlier one. The message shows which.",
        "The first match wins, so put the more specific rule first.",
    ),
    "uncovered": (
        "For some donors and candidates, no tier, layer or row matches. A simulation stops if that happens.",
        "End the block with an `otherwise` rule, or add a block for the example given.",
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
        "Add `like` and the old tier. If they are meant to lose them, give it layers or accept the warning.",
    ),
    "loose-otherwise": (
        "`otherwise` or `else` applies to a whole sum or product, but you probably mean only one part of it.",
        "Put brackets around the part that you mean.",
    ),
    "round-step": (
        "The second value of `round` is a step, but this one looks like a number of decimals.",
        "For one decimal, write `round(x, 0.1)`.",
    ),
    "thousands-point": (
        "A number such as `1.000` looks like a thousand, but is 1.",
        "Write thousands without a separator.",
    ),
    "not-a-date": (
        "Something that looks like a date is read as a calculation, or compared with a year.",
        "Write `today >= 2018-07-01`: year, month and day, with hyphens and leading zeros.",
    ),
    "keyword-as-name": (
        "A term or rule has the name of a keyword, such as `if` or `not`. That is easy to misread.",
        "Choose another name.",
    ),
    "idle-key": (
        "A sort key has no effect: it repeats an earlier key, or depends only on the donor and the offer.",
        "Remove it, or add a condition on the candidate, "
        "as in `old_donor and candidate.age >= 65 years first`.",
    ),
    "unused": (
        "No rule uses this term, table, column or area, or grants this exception.",
        "Use it or remove it. A reform gets no warning about inherited terms that it no longer uses.",
    ),
    "misspelt-role": (
        "A name looks like a misspelt role. The policy does not define that role, so its default is used.",
        "Correct the name.",
    ),
    "missing-role": (
        "The policy has something that a role stands for, such as waiting time, "
        "but does not define that role.",
        "Define the role. You can keep your own name too, as in `let waiting = my_name`.",
    ),
    "unknown-to-models": (
        "The fitted models do not recognise an offer, country, exception or centre, "
        "so their predictions for it would be wrong.",
        "Use the name that they know, or say with `like` which known one it resembles.",
    ),
    "center-moved": (
        "A centre is in another country than before. Its candidates move with it, but its donors do not.",
        "To treat two countries as one, leave their centres where they are and write `area`.",
    ),
    "amend-changes-nothing": (
        "The exceptions selected have those values already, or are bonuses, which do not rise.",
        "Check the condition and the values of the amendment.",
    ),
    "exception-above-lab": (
        "An exception can give more points than the highest lab score, "
        "so its holders rank above the sickest candidates.",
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
    "no-window": (
        "A tally compares `today` with the date of the transplant. "
        "It looks at each transplant only once, when the two are the same.",
        "Write `over 30 days` for recent transplants, or `per offer.year` for each calendar year.",
    ),
    "idle-supply": (
        "A `supply` changes nothing, or its braces do nothing because it adds no donors.",
        "Give a share above 100%. The braces describe only the donors who are added.",
    ),
    "profile-is-no-ban": (
        "`profile_accepts` refuses a donor whatever the candidate's profile says. "
        "A centre offer or a forced placement can still make that transplant.",
        "Write the ban as an exclusion.",
    ),
    "rescaled-score": (
        "`lab_meld` is on another scale than UNOS-MELD, to which the models were fitted. "
        "Results then change even if the match lists do not.",
        "Simulate with `--models-read unos_meld`, or change `lab_points` instead.",
    ),
    "other-base": (
        "An included reform was written for other rules. Its numbers mean something else here, "
        "it undoes a part of this base, or its expectations fail on it.",
        "Give its terms new values with `replace let`, or write it anew for this base.",
    ),
    "reforms-clash": (
        "Two reforms that are combined set the same thing, and the later one undoes the earlier.",
        "Let the later one build on `inherited`, or set that thing yourself after both.",
    ),
    "already-included": (
        "The policy already has the edits of this reform. They count once.",
        "Remove the `include`.",
    ),
    "stand-in": (
        "A reform removes a term that the baseline reads, or makes it depend on the rules that read it. "
        "Those rules then read something simpler.",
        "Keep the term and avoid the circle, or replace those rules.",
    ),
    "idle-accept": (
        "An `# accept:` comment names a warning that does not occur there.",
        "Correct the code, or remove the comment.",
    ),
}

_NOTES = {
    "overturned": (
        "Some expectations of the policy that a reform extends or includes are no longer true.",
        "If that is the purpose of the reform, do nothing. "
        "If not, the reform changes more than you intended.",
    ),
    "center-chooses": (
        "An expectation puts one candidate before another, but both are in one centre offer. "
        "The centre chooses between them, whatever their order.",
        "To make the order count there too, give the first a tier of their own.",
    ),
    "base-left-out": (
        "An included reform extends another reform. The edits of that one do not come with it.",
        "If you want them too, include that reform first.",
    ),
    "gave-up": (
        "The check is not complete: there were too many problems, or the conditions are too complex.",
        "Correct the problems shown, or simplify the conditions. The unchecked part may have more problems.",
    ),
}

CODES = {
    name: Code(severity, *texts)
    for severity, table in zip(Severity, (_ERRORS, _WARNINGS, _NOTES), strict=True)
    for name, texts in table.items()
}
