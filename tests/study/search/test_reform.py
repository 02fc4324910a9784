"""best.elas means what was simulated, and needs nothing outside its folder."""

import shutil
from pathlib import Path

from elasdsl.analysis.check.checker import errors_and_warnings
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.language.parameters import varied
from elasdsl.paths import RULES
from elasdsl.study.search.reform import reform_files

EXPECT = 'expect "two more" {\n donor { country Germany }\n p { lab_meld 20 }\n p has { match_meld 22 }\n}\n'


def moved(policy, values):
    files = reform_files(policy, values, "A note.")
    shutil.rmtree("own", ignore_errors=True)
    Path("elsewhere").mkdir()
    for name, text in files.items():
        Path("elsewhere", name).write_text(text, encoding="utf-8")
    best = load_policy("elsewhere/best.elas")
    assert best.digest == varied(policy, values).digest
    assert not errors_and_warnings(best)
    return files


def own(**texts):
    Path("own").mkdir()
    for name, text in texts.items():
        Path("own", f"{name}.elas").write_text(text, encoding="utf-8")


def test_a_bundled_policy_is_extended():
    files = moved(load_policy("short_stature_below"), {"stature_points": "3", "short_below": "160 cm"})
    assert list(files) == ["best.elas"]
    assert [line for line in files["best.elas"].splitlines() if line][2:] == [
        "replace let stature_points = 3",
        "# short_below stays 160 cm.",
    ]


def test_a_reform_is_copied_with_what_it_includes_and_extends():
    own(
        mine=f'policy "Mine" extends parent\ninclude "part.elas"\nlet z = 0\n{EXPECT}'
        "replace let lab_points = inherited + x + z",
        part="let x = (1 + 1)  # kept",
        parent=f'policy "Parent" extends {BASELINE}\nlet y = 0\nreplace let lab_points = inherited + y',
    )
    files = moved(load_policy("own/mine.elas", {"z": "1"}), {"x": "4", "y": "-1.5"})
    assert list(files) == ["best.elas", "base.elas"]
    for text in ("let x = 4  # kept", "replace let y = -1.5", 'no longer holds that "two more"'):
        assert text in files["best.elas"]


def test_a_whole_policy_of_ones_own_becomes_the_base():
    shutil.copytree(RULES / BASELINE, "own")
    files = moved(load_policy("own"), {"child_age": "14 years"})
    assert len(files["best.elas"].splitlines()) < 6 < len(files["base.elas"].splitlines())
