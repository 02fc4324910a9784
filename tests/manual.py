"""Read the manual's pages, and find or renew the output that they show."""

import re
from difflib import SequenceMatcher
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'(?ms)^```(?P<language>\w*)(?: title="(?P<file>\S+)")?\n(?P<text>.*?)^```')
GAP = "…\n"  # This stands for lines that the page leaves out.

_IN_BELGIUM = ("transplants[dcd=no][has_exception={}]", "died[has_exception={}]")
_BY_SODIUM = "died[(known(sodium))={}]"
# Each study has tables, and each table has the measures in the columns that are headed "ours".
CASE_STUDIES = {
    "belgian_study": [[name.format(held) for name in _IN_BELGIUM for held in ("no", "yes")]],
    "remeld_na_study": [
        ["died", "transplants", "removed_not_recovered"],
        [_BY_SODIUM.format(known) for known in ("yes", "no")],
    ],
}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def portable(text):
    """Return the text without what depends on the system, or on where a line stands in the bundled rules."""
    text = re.sub(r" *(\S+\.elas):\d+ *", r" \1", text.replace("\\", "/"))
    return "".join(f"{line.rstrip()}\n" for line in text.splitlines())


def renewed(shown, printed):
    """Return each stretch that is shown, as it is now printed. It is found by its first and its last line."""
    lines = [f"{line.rstrip()}\n" for line in printed.splitlines()]
    if not shown:
        return "".join(lines)
    stretches, end = [], 0
    for old in (stretch.splitlines() for stretch in shown.split(GAP)):
        start = _most_like(old[0], lines, end, end) if old else end
        end = _most_like(old[-1], lines, start, start + len(old) - 1) + 1 if old else end
        stretches.append("".join(lines[start:end]))
    return GAP.join(stretches)


def _most_like(line, lines, first, expected):
    def likeness(at):
        old, new = (re.sub(r"[\d\s]+", " ", text).strip() for text in (line, lines[at]))
        return SequenceMatcher(None, old, new).ratio(), -abs(at - expected)

    return max(range(first, len(lines)), key=likeness)


def with_case_study(text, study):
    """Return the page with our figures from a study's result, in the first tables after its command."""
    table = pd.read_csv(f"results/{study}/comparison.csv").set_index(["policy", "measure"])

    def figure(policy, measure):
        if policy == "baseline":
            return f"{table.xs(measure, level='measure')['baseline'].iloc[0]:,.0f}"
        row = table.loc[policy, measure]
        signed = f"{round(row['difference']):+}".replace("+0", "0").replace("-", "−")
        return f"{signed}*" if row["clear"] else signed

    tables = re.findall(r"(?m)(?:^\|.*\n)+", text.partition(f"--study {study}")[2])
    for old, measures in zip(tables, CASE_STUDIES[study], strict=False):
        header, rule, *rows = old.splitlines()
        ours = [place for place, title in enumerate(header.split("|")) if "ours" in title.lower()]
        lines = [header, rule]
        for cells in (row.split("|") for row in rows):
            for place, measure in zip(ours, measures, strict=True):
                cells[place] = f" {figure(cells[1].strip(' `'), measure)} "
            lines.append("|".join(cells))
        text = text.replace(old, "".join(f"{line}\n" for line in lines))
    return text
