from math import inf
from pathlib import Path

import pytest

from elas_engine.columns import DAY, YEAR
from elasdsl.importing.importer import import_file


@pytest.fixture
def rows(baseline):
    """Return the baseline as a table in the reference's layout, by id."""
    return {
        rule.id: {
            "ID_SE": rule.id,
            "TYPE_E": rule.kind,
            "DISEASE_SE": rule.title,
            "SE_COUNTRY": rule.country,
            "INITIAL_EQUIVALENT": rule.bonus or rule.start,
            "UPGRADE": rule.step,
            "UPGRADE_INTERVAL": 80 if rule.bonus else rule.every / DAY,
            "LAB_MELD_BONUS": int(rule.bonus > 0),
            "LAB_MELD_BONUS_AMOUNT": rule.bonus,
            "MAX_EQUIVALENT": rule.limit,
            "MAX_AGE_UPGRADE": "NA" if rule.until == inf else rule.until / YEAR,
            "REPLACEMENT_SE": getattr(baseline.exceptions.successor(rule), "id", "NA"),
        }
        for rule in baseline.exceptions.rules
    }


@pytest.fixture
def settings():
    """Import this text as a settings file."""

    def imported(text, name="run.yml", **options):
        Path(name).write_text(text, encoding="utf-8")
        return import_file(Path(name), **options)

    return imported
