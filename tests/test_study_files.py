"""Study files as people type and paste them."""

from datetime import datetime

import pytest

from elasdsl.errors import ElasError
from elasdsl.settings import load_settings


@pytest.fixture
def settings_of(tmp_path):
    def load(text):
        (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
        return load_settings(tmp_path / "study.yaml")

    return load


@pytest.mark.parametrize("text", ["13.02.2016", "13/02/2016", "2/13/2016", "2016/02/13", "13 Feb 2016"])
def test_a_date_with_one_meaning_is_read(settings_of, text):
    assert settings_of(f"start: {text}").start == datetime(2016, 2, 13)


def test_dots_put_the_day_first(settings_of):
    assert settings_of("start: 01.02.2016").start == datetime(2016, 2, 1)


@pytest.mark.parametrize("text", ["01/02/2016", "02.13.2016", "13.02.16", "20166", "2016", "2016-02-30"])
def test_no_other_date_is_guessed_at(settings_of, text):
    with pytest.raises(ElasError, match="line 1: `start` cannot be"):
        settings_of(f"start: {text}")


def test_a_no_break_space_is_a_space(settings_of):
    assert settings_of("runs:\xa07\nseed:\xa03\n").runs == 7


def test_a_tilde_that_names_no_home_is_part_of_the_name(settings_of, tmp_path):
    assert settings_of("data: ~old export").data == tmp_path / "~old export"
