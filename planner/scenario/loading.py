"""A scenario from a TOML file or a dict, and back."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from typing import Any

from ...basics.errors import InputError
from ...basics.serialise import plain
from .criteria import Exit, SeverityClass
from .keys import Effort, Model, PartSettings, Scenario, Team, TeamChange
from .toml_tables import (
    as_table,
    convert,
    naming_the_place,
    read_table,
    read_toml,
    refuse_unknown,
    refused,
)

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load_scenario(source: ScenarioSource) -> Scenario:
    """Read and check a scenario.

    Args:
        source: A TOML file, or a dict of the same shape. A `Scenario` is returned as it is.

    Returns:
        The scenario, with None for each key that is not given.

    Raises:
        InputError: If a key is unknown or a value cannot be used. The message names the file and line.
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return _from_tables(source)
    tables = read_toml(source)
    with naming_the_place(source):
        return _from_tables(tables)


def as_tables(scenario: Scenario) -> dict[str, Any]:
    """In the shape of the TOML file."""
    tables = plain(scenario)
    for curve in (tables["model"], tables["effort"], *(own["model"] for own in tables["parts"].values())):
        curve |= curve.pop("parameters")
    given: dict[str, Any] = _given(tables)
    return given


def _given(value: Any) -> Any:
    """Without the keys that are not given, at any depth."""
    if isinstance(value, dict):
        return {key: own for key, item in value.items() if (own := _given(item)) not in (None, [], {})}
    return list(map(_given, value)) if isinstance(value, list) else value


def _from_tables(tables: Mapping[str, Any]) -> Scenario:
    if tables.get("problem") == "components":
        raise InputError("this scenario is about components and queues. Run `effortplan staff` on it.")
    kinds: dict[str, Any] = {table.name: table.type for table in fields(Scenario)}
    for key in tables.keys() - kinds.keys():
        homes = [name for name, kind in kinds.items() if key in getattr(kind, "__dataclass_fields__", ())]
        if homes:
            raise InputError(
                f"Unknown key '{key}' at the top level. It belongs under [{homes[-1]}].", about=key
            )
    refuse_unknown(tables, kinds)
    return Scenario(**{name: _read(kinds[name], table, name) for name, table in tables.items()})


def _read(kind: Any, table: object, name: str) -> Any:
    if kind is str:
        return convert(table, str, name)
    if name == "read":
        return dict(as_table(table, name))
    if name == "severity":
        classes = as_table(table, name).items()
        return {key: read_table(SeverityClass, own, f"severity.{key}") for key, own in classes}
    if name == "parts":
        return {key: _part(own, f"parts.{key}") for key, own in as_table(table, name).items()}
    if kind is Exit:
        keys = dict(as_table(table, name))
        for key in keys.keys() & {"open", "new"}:
            limits = as_table(keys[key], f"exit.{key}").items()
            keys[key] = {own: convert(limit, float, f"exit.{key}.{own}") for own, limit in limits}
        return read_table(Exit, keys, name)
    if kind is Team and "changes" in (keys := dict(as_table(table, name))):
        changes = tuple(map(_change, convert(keys.pop("changes"), list, "team.changes")))
        return replace(read_table(Team, keys, name), changes=changes)
    if kind not in (Model, Effort) or not isinstance(table, Mapping):
        return read_table(kind, table, name)
    # Which parameters exist depends on the curve, so the curve checks their names and ranges.
    own = {
        key: value for key, value in table.items() if key in kind.__dataclass_fields__ and key != "parameters"
    }
    for key in table.keys() - own.keys():
        if get_close_matches(key, kind.__dataclass_fields__.keys() - {"parameters"}, cutoff=0.7):
            refuse_unknown([key], kind.__dataclass_fields__, name)
    parameters = {
        key: convert(value, float, f"{name}.{key}") for key, value in table.items() if key not in own
    }
    return read_table(kind, {**own, "parameters": parameters}, name)


def _part(table: object, name: str) -> PartSettings:
    keys = dict(as_table(table, name))
    model = _read(Model, keys.pop("model", {}), f"{name}.model")
    return replace(read_table(PartSettings, keys, name), model=model)


def _change(table: object) -> TeamChange:
    if not isinstance(table, Mapping) or "on" not in table or len(table) < 2:
        raise refused("team.changes", "needs tables with `on`, a date or a period, and a role's new count.")
    return read_table(TeamChange, table, "team.changes")
