"""A varied `let` is data: a new value compiles and reads nothing, and gives what it would in a file."""

import pytest

from elas_engine import calls
from elasdsl.analysis.check import checker as check
from elasdsl.language.loading import load
from elasdsl.language.parameters import parameters_of, with_values
from elasdsl.language.resolve.resolver import resolve
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.simulation.simulator import Simulator
from elasdsl.study import worker
from tests.simulation import builder as b
from tests.simulation.test_random_draws import CHANCE, ROWS, everything

REGISTRY = registry_from_frames(**b.frames(*ROWS))
SCORE = "replace row match_meld.at_home when inherited then national_meld"
TALLY = "tally n = count of transplants per candidate.center over x"


def counted(monkeypatch, module, name):
    """Return a list that gets the arguments of each later call of this function."""
    made, real = [], getattr(module, name)

    def noting(*arguments, **keywords):
        made.append(arguments)
        return real(*arguments, **keywords)

    monkeypatch.setattr(module, name, noting)
    return made


@pytest.mark.parametrize(
    ("text", "first", "second", "reaches_timelines"),
    [
        (f"{SCORE} - x * travel.time / 1 hour", "0", "5", False),
        ("insert tier sick before elective like elective when lab_meld >= x", "30", "15", True),
        ("insert tier far before elective like elective when travel.time > x", "99 hours", "1 hour", False),
        ("insert tier far before elective like elective when x > 1 and not national", "0", "2", False),
        ("amend obligations { expire = x }", "9 years", "10 days", False),
        (f"{TALLY}\n{SCORE} - n(candidate.center)", "1 day", "1 year", False),
        ("replace let lab_points = inherited + x * (candidate.sex == female)", "0", "9", True),
        ("replace let child_age = x", "16 years", "13 years", True),
        ("replace let lab_points = inherited + 9 * (today >= x and light)", "2016-02-15", "2016-08-01", True),
        ("amend exceptions { delay = x }", "0 days", "100 days", True),
    ],
)  # fmt: skip
def test_a_new_value_gives_what_it_would_in_the_file(monkeypatch, text, first, second, reaches_timelines):
    written = b.reform(f"let x = {second}\n{text}")
    wanted = everything(b.Runs(written, b.settings(**CHANCE), REGISTRY).run(1))
    one, other = (resolve(with_values(written.definitions, {"x": value})) for value in (first, second))
    runs = b.Runs(one, b.settings(**CHANCE), REGISTRY)
    assert everything(runs.run(1)) != wanted

    laid_out = counted(monkeypatch, calls, "lay_out")
    assert everything(runs.simulators[0].run(parameters_of(other), runs.seed, 1)) == wanted
    assert len(laid_out) == reaches_timelines


# Another supply has other donors, so each of its values needs a simulator of its own.
@pytest.mark.parametrize(
    ("text", "values", "simulators"), [(f"{SCORE} + x", "1,2,3", 2), ("supply x * 1%", "90,110,130", 4)]
)
@pytest.mark.real_path
def test_a_sweep_compiles_and_reads_each_policy_once(
    run, reform_file, tmp_path, monkeypatch, text, values, simulators
):
    path, data = reform_file(f"let x = 100\n{text}"), b.write_folder(tmp_path / "data", *ROWS)
    compiled, checked = counted(monkeypatch, worker, "compile_policy"), counted(monkeypatch, check, "lint")
    parsed = counted(monkeypatch, load, "parse_past_errors")
    data_checked = counted(monkeypatch, worker, "check_inputs")
    built = counted(monkeypatch, worker, "Simulator")
    assert run("compare", path, "--vary", f"x={values}", "--data", data, "--runs", 1, "--jobs", 1)[0] == 0
    assert (len(compiled), len(data_checked), len(built)) == (2, 2, simulators)
    assert len(checked) == 1 + 3  # The lints see the file as it is written, and then with each value.
    assert len({source.path for source, _ in parsed}) == len(parsed)


def test_a_simulator_refuses_inputs_that_were_checked_for_another_policy():
    one, other = (b.Runs(b.reform(text), b.settings(), REGISTRY) for text in ("", f"{SCORE} + 1"))
    with pytest.raises(ValueError, match="another policy"):
        Simulator(other.program, one.cohorts[0].inputs)
