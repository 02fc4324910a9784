"""Every kind of diagnostic: the one table behind the messages and the manual."""

from enum import StrEnum

from attrs import frozen


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


@frozen
class Code:
    severity: Severity
    meaning: str
    remedy: str


_ERRORS = {
    "syntax": (
        "The text does not follow the grammar. The rest of that statement is passed over.",
        "Look at the marked word, and at what stands just before it.",
    ),
    "header": (
        "The file has no `policy` line, or it includes a file that has one.",
        "A policy starts with `policy`. Parts are brought in with `include`, a whole policy with `extends`.",
    ),
    "no-file": (
        "What `include` or `extends` names cannot be found or read.",
        "A path starts from the folder of the file in which it stands.",
    ),
    "unknown-name": (
        "A term, fact, function, setting, centre or other word does not exist.",
        "Correct the spelling, or define it. Capitals matter.",
    ),
    "duplicate": (
        "A name, centre, setting or file stands twice, or the name is one of the language's own.",
        "Keep one. To change something inherited, write `replace`.",
    ),
    "no-target": (
        "An edit names something that the policy does not have at that point.",
        "Correct the name. Edits apply in the order written, so it may have been removed above.",
    ),
    "cycle": (
        "A term rests on itself, or a file includes or extends itself.",
        "Break the circle. In `replace let`, the old value is called `inherited`.",
    ),
    "type": (
        "A value is of the wrong kind: a number where yes or no is needed, say.",
        "Compare like with like, and sort each kind with the word that suits it.",
    ),
    "unit": (
        "Quantities of different kinds are added or compared, or a number lacks its unit.",
        "Write `46 kg`, not `46`. Divide by a unit to get a plain number.",
    ),
    "arguments": ("A function is given too many values, or too few.", "Follow the form in the hint."),
    "value": (
        "A value is impossible, or depends on a donor or candidate where it must be fixed.",
        "Check the figure.",
    ),
    "incomplete": (
        "Something needed is left out: a required term, the tiers, the ranking, or part of a definition.",
        "Add it, or build on a policy that has it.",
    ),
    "not-on-timeline": (
        "A score that is followed over time depends on the donor, or on age as a running number.",
        "Keep the donor's part for `match_meld`. In a formula, use `candidate.age_at_listing`.",
    ),
    "rescue-in-ranking": (
        "Something that shapes the list reads `offer.rescue`, but the list is made before rescue can begin.",
        "Reorder the list with `rank rescue by`.",
    ),
    "duplicate-id": ("Two exceptions have one id.", "Give each the id that the registry records for it."),
    "start-above-limit": (
        "An exception starts above the value at which it must stop rising.",
        "Lower the start, or write `limit = max(…, start)`.",
    ),
    "successor": (
        "An exception passes to one that does not exist, is another country's, or cannot take over.",
        "Give the successor by name: that always means the same country's.",
    ),
    "amend-selects-nothing": ("No exception fits the condition after `where`.", "Widen it, or remove it."),
    "too-large": ("The policy is past one of the stated limits.", "Split or shorten what is marked."),
    "expect-invalid": (
        "An `expect` block cannot be tried: it has no donor or no claim, or a rule finds no value in it.",
        "Add what the message asks for.",
    ),
    "expect-failed": (
        "Something that an `expect` block claims is not so.",
        "Compare the match codes shown. Then correct either the rules or the expectation.",
    ),
}

_WARNINGS = {
    "abo-incompatible": (
        "A candidate can be listed for a liver of an incompatible blood group.",
        "Look for an exclusion that was removed or loosened. If you mean it, as for infants, accept it.",
    ),
    "never-matches": (
        "No donor and candidate can meet the condition of this rule or block.",
        "Look for conditions that contradict each other, or the block's own `when`.",
    ),
    "shadowed": (
        "Everyone who fits this rule or block is taken by earlier ones, which are pointed out.",
        "The first match wins, so put the narrower rule first.",
    ),
    "uncovered": (
        "Some donor and candidate fit no tier, layer or row. A simulation stops if it meets such a pair.",
        "End the block with an `otherwise` rule, or add a block for the example given.",
    ),
    "no-tie-break": (
        "The ranking can leave candidates tied, who then go in the order of the registry's rows.",
        "End it with `earliest candidate.listing_date`.",
    ),
    "unranked": (
        "The policy has tiers or layers, but the ranking leaves them out or puts layers above tiers.",
        "Start the ranking with `tier, layer`.",
    ),
    "tier-twice": (
        "A block of tiers takes only some candidates, who all go before a later block with the same tiers.",
        "Keep a block's `when` for the donor and the offer. Otherwise give its tiers names of their own.",
    ),
    "bare-tier": (
        "Candidates who move to a new tier lose the layers, obligations or centre offers of their old one.",
        "Add `like` and the old tier. If they are meant to lose them, give it layers or accept the warning.",
    ),
    "loose-otherwise": (
        "`otherwise` or `else` takes in a whole sum or product, where it seems to be about one part of it.",
        "Put brackets round the part that you mean.",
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
        "Something that looks like a date is worked out as arithmetic, or compared with a year.",
        "Write `today >= 2018-07-01`: year, month and day, with hyphens and leading zeros.",
    ),
    "keyword-as-name": (
        "A term or rule is called `if`, `not` or the like, so what uses it is easily misread.",
        "Choose another name.",
    ),
    "idle-key": (
        "A sort key can decide nothing: it repeats an earlier one, or reads only the donor and the offer.",
        "Remove it, or add the candidate's side, as in `old_donor and candidate.age >= 65 years first`.",
    ),
    "unused": (
        "Nothing in force reads this term, table, column or area, or grants this exception.",
        "Use it or remove it. A reform is not told of inherited terms that it stops using.",
    ),
    "misspelt-role": (
        "A name is very like that of a role which the policy lacks, so the role's default is used.",
        "Correct the name.",
    ),
    "missing-role": (
        "The policy has the idea of a role, such as waiting time, but not under the role's name.",
        "Define the role. To keep your own name too, write `let waiting = my_name`, say.",
    ),
    "unknown-to-models": (
        "The fitted models do not recognise an offer, country, exception or centre, and would misjudge it.",
        "Use the name that they know, or say with `like` which known one it resembles.",
    ),
    "center-moved": (
        "A centre is in another country than before. Its candidates move along, but its donors do not.",
        "To allocate two countries as one, leave their centres where they are and write `area`.",
    ),
    "amend-changes-nothing": (
        "The exceptions selected have those values already, or are bonuses, which do not rise.",
        "Check its condition and its figures.",
    ),
    "exception-above-lab": (
        "An exception can give more points than any lab values can, so its holders pass the sickest.",
        "A new score needs a curve fitted to it: `replace curve`.",
    ),
    "never-is-recent": (
        "A test for a recent obligation holds where there is none, as `never` is later than every date.",
        "Put `owed and` before it.",
    ),
    "idle-accept": (
        "An `# accept:` comment names no warning that arises there.",
        "Correct the code, or remove the comment.",
    ),
}

_NOTES = {
    "overturned": (
        "A reform makes expectations that it inherits untrue.",
        "Nothing is needed if that is the reform's purpose. Otherwise it does more than you meant.",
    ),
    "gave-up": (
        "Checking stopped short: there were too many faults, or conditions too intricate to reason about.",
        "Mend the faults shown, or simplify the conditions. What was not reached may hold further faults.",
    ),
}

CODES = {
    name: Code(severity, *texts)
    for severity, table in zip(Severity, (_ERRORS, _WARNINGS, _NOTES), strict=True)
    for name, texts in table.items()
}
