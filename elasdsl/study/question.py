"""TEMPORARY."""

from pathlib import Path

from elasdsl.study.request import Request, read_request


def load_question(study: Path | str | None) -> Request:
    return read_request("check", {}, Path(study) if study else None)
