"""An answer as JSON, for scripts. Its keys must never change."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from elasdsl.report.answer import Answer


def answer_as_json(answer: Answer, folder: Path | None) -> str:
    """Return the text that `--format json` prints. `folder` is where the result was saved."""
    fields = {"version": 1, "folder": str(folder) if folder else None, **_FIELDS[answer.kind](answer)}
    return json.dumps(fields, indent=2)


def _simulation(answer: Answer) -> dict[str, Any]:
    return {"manifest": answer.setup.policies[0].manifest, "summary": _records(answer.data["summary"])}


def _validation(answer: Answer) -> dict[str, Any]:
    return {
        "manifest": answer.setup.policies[0].manifest,
        "notes": answer.paragraphs,
        "validation": _records(answer.data["validation"]),
    }


def _comparison(answer: Answer) -> dict[str, Any]:
    fields = {
        "policies": [
            {"name": policy.name, "title": policy.title, "manifest": policy.manifest}
            for policy in answer.setup.policies
        ],
        "answers": {conclusion.name: conclusion.paragraphs for conclusion in answer.conclusions},
        "how_sure": answer.how_sure,
        "cautions": answer.all_cautions,
        "comparison": _records(answer.data["comparison"]),
        "changed_rules": _records(answer.data["changed_rules"]),
    }
    if "stress" in answer.data:
        fields["verdicts"] = {conclusion.name: conclusion.verdicts for conclusion in answer.conclusions}
        fields["stress"] = _records(answer.data["stress"])
    return fields


def _search(answer: Answer) -> dict[str, Any]:
    assert answer.search
    return {
        "synthetic": answer.setup.synthetic,
        "search": answer.search.asked,
        "best": answer.search.best_values,
        "answer": answer.paragraphs,
        "how_sure": answer.how_sure,
        "cautions": answer.all_cautions,
        "finalists": _records(answer.data["finalists"]),
    }


_FIELDS = {"simulation": _simulation, "validation": _validation, "comparison": _comparison, "search": _search}


def _records(table: pd.DataFrame) -> list[Any]:
    """Return the rows of a table with None for NaN, which JSON lacks."""
    return table.astype(object).where(table.notna(), None).to_dict("records")
