"""Scenario files as editors save them, and what is said about bad ones."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from effortplan.history import InputError
from effortplan.planner.scenario.loading import load_scenario
from effortplan.planner.scenario.toml_tables import MAX_BYTES, naming_the_place, read_toml

CASE = Path(__file__).parents[2] / "cases" / "split-constant.toml"
TEXT = CASE.read_text(encoding="utf-8")
NUMBERS = [(match.start(1), match.end(1)) for match in re.finditer(r"(?m)^\w+ = ([\d.]+)", TEXT)]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenarios") / "team.toml"

    def load(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    text = f"# Qualité\n{TEXT}".replace("\n", line_end).replace(" = ", "\u00a0= ", 1)
    assert load(text.encode(encoding)) == load_scenario(CASE)


@pytest.mark.parametrize("value", ["nan", "inf", "-inf", "1e999", "9" * 400, '"12"', "true", "2026-01-05"])
def test_every_number_refuses_what_is_not_one(load, value):
    assert len(NUMBERS) > 8
    for start, end in NUMBERS:
        key = TEXT[:start].splitlines()[-1].split()[0]
        if key in ("earliest", "latest") and value == "2026-01-05":
            continue
        with pytest.raises(InputError, match=rf"team\.toml.*\.{key} "):
            load(TEXT[:start] + value + TEXT[end:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[costs]\nfield = -1", "costs.field must be 0 or more"),
        ("[team]\ncapacity = [40, -1]", "team.capacity must be 0 or more"),
        ("[team]\ncapacity = [40, nan]", "team.capacity must be a finite number"),
        ("[costs]\nfeild = 1", "Did you mean 'field'?"),
        ("[cost]\nfield = 1", "Did you mean 'costs'?"),
        ("costs = 3", "must be a table"),
        ("[costs]\nfield = 1,5", "(at line 2, column 10), in 'field = 1,5'"),
        ("[costs]\nlaw = “constant”", "straight quotes"),
        ("[costs]\nfield = 1\nfield = 2\n", "line 3"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * (MAX_BYTES + 1), "limit of 1 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_errors_name_the_file_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=r"team\.toml") as error:
        load(text)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("[start]\neffort = 1\n\n[costs]  # money\ntesting = 1\nfield = -1", 6),
        ("[history]\ntesting_share = 0.5\n[team]\ntesting_share = [0, 2]", 4),
        ("[costs]\n\nfeild = 1", 3),
        ("# A comment\nproblem = 'splits'", 2),
        ("\n[cost]", 2),
    ],
)
def test_the_line_of_a_bad_key_is_found(tmp_path, text, line):
    path = tmp_path / "team.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=rf"team\.toml, line {line}: "), naming_the_place(path):
        load_scenario(read_toml(path))


@pytest.mark.parametrize("path", ["missing.toml", ".", "nul\0.toml"])
def test_unreadable_paths(path):
    with pytest.raises(InputError, match="Cannot read the scenario"):
        load_scenario(path)


PIECES = st.sampled_from([*'[]{}=",.\n#-', "nan", "[[team]]", "[costs.fix]", "[1, 2]", "{a = 1}", "1e400"])


@settings(max_examples=200)
@given(st.integers(0, len(TEXT)), st.integers(0, 12), PIECES.map(str.encode) | st.binary(max_size=8))
def test_damage_raises_nothing_but_our_error(load, at, length, piece):
    with suppress(InputError):
        assert load(TEXT[:at].encode() + piece + TEXT[at + length :].encode()).problem == "split"


def test_tables_built_in_python_hold_no_numpy_numbers():
    empty = load_scenario({})
    team = replace(empty.team, capacity=np.array([2.0, 3.0]), budget=np.float32(9), testers=[np.float64(1)])
    model = replace(empty.model, parameters={"a": np.float64(2)})
    assert (team.capacity, team.budget, team.testers) == ((2.0, 3.0), 9.0, (1.0,))
    assert set(map(type, (*team.capacity, team.budget, *team.testers, model.parameters["a"]))) == {float}
    with pytest.raises(InputError, match=r"team\.budget must be a finite number"):
        replace(empty.team, budget=np.float32("nan"))


def test_an_override_leaves_the_place_of_another_keys_error(cli, tmp_path):
    (path := tmp_path / "plan.toml").write_text("[costs]\nfield = 1\n[correction]\nrate = -1\n")
    assert f"{path}, line 4: correction.rate" in cli("solve", path, "--set", "release.on=3").err
    assert str(path) not in cli("solve", path, "--set", "correction.rate=-2").err
