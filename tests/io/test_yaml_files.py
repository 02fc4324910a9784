"""The one reader of YAML."""

import pytest
from ruamel.yaml import YAML

from elasdsl import paths
from elasdsl.io.yaml_files import MAX_DEPTH, YamlError, read_data

FIGURES = sorted({*paths.DATA.glob("*.yaml"), *paths.DATA.glob("models/*.yaml")})


@pytest.mark.parametrize("path", FIGURES, ids=lambda path: path.stem)
def test_bundled_figures_have_the_values_types_and_order_that_the_library_gives(path):
    text = path.read_text(encoding="utf-8")
    assert repr(read_data(text)) == repr(YAML(typ="safe").load(text))


def test_what_only_looks_like_a_date_or_a_number_stays_text():
    assert read_data("[2016-13-45, '7', 1e3, !!python/object/apply:os.mkdir made]") == [
        "2016-13-45",
        "7",
        1000,
        "made",
    ]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("a: 1\na: 2", 2),
        ("a: 1\nb: &b [*b]", 2),
        ("a: 1\n<<: 2", 2),
        ("a: 1\n[b]: 2", 2),
        ("a: 1\nb: \x07", 2),
        ("a: 1\n---\nb: 2", 2),
        (f"a: &a {'[' * MAX_DEPTH}{']' * MAX_DEPTH}\nb: [*a]", 2),
        (f"a: &a [{'x, ' * 99}]\nb: &b [{'*a, ' * 20}]\nc: [*b, *b]", 3),
    ],
    ids=["twice", "recursive", "merge", "key", "control", "documents", "deep", "large"],
)
def test_what_cannot_be_read_is_an_error_at_its_line(text, line):
    with pytest.raises(YamlError) as caught:
        read_data(text)
    assert caught.value.line == line
