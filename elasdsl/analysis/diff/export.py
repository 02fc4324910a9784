"""A diff can be written as JSON."""

import json
from collections.abc import Sequence
from typing import Any

from attrs import asdict

from elasdsl.analysis.diff.edits import Diff
from elasdsl.analysis.diff.view.options import options_table
from elasdsl.language.source import Span


def to_json(diffs: Sequence[Diff]) -> str:
    """Return one diff as JSON, or the table of several with each diff in it."""
    record = _record(diffs[0])
    if len(diffs) > 1:
        same = all(diff.same for diff in diffs)
        record = {"same": same, **asdict(options_table(diffs)), "diffs": [_record(diff) for diff in diffs]}
    return json.dumps({"version": 1, **record}, indent=2, allow_nan=False)


def _record(diff: Diff) -> dict[str, Any]:
    def serialize(_record: Any, _field: Any, value: Any) -> Any:
        return {"file": value.source.name, "line": value.line} if isinstance(value, Span) else value

    return {"same": diff.same, **asdict(diff, value_serializer=serialize)}
