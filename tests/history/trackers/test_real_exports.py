"""Exports in the shapes that real teams bring, each with its right answer."""

import json
from pathlib import Path

import pytest

EXPORTS = Path(__file__).parents[2] / "exports"
EXPECTED = json.loads((EXPORTS / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_each_export_gets_its_right_answer(cli, name):
    right = EXPECTED[name]
    run = cli("history", EXPORTS / name, "--json", *right.get("flags", ()))
    told = run.json.get("error") or " ".join(run.json["warnings"])
    assert right.get("error", right.get("warning", right.get("mentions", ""))) in told.replace(name, "")
    if "error" in right:
        assert run.status == 2
    if "faults" in right:
        assert run.status == 0, told
        fixed = run.json["corrected"]
        assert (run.json["detected"][-1], fixed and fixed[-1]) == (right["faults"], right["fixed"])
        assert run.json["start_date"] == right.get("first_date")
        assert bool(run.json["caveat"]) == ("warning" in right)
    if "fixed_by_week_4" in right:
        assert run.json["corrected"][3] == right["fixed_by_week_4"]
