"""A pinned plan beside the current one."""

from collections.abc import Iterator
from contextlib import suppress

from ....basics.errors import EffortplanError
from ....basics.numbers import number
from ...views.briefs.calendar import faults, periods
from ...views.briefs.plan import PlanView
from ...views.briefs.recommendation import round_money
from ..fields import READ, READER_FLAGS, SCENARIO_FIELDS
from ..form import SOURCE
from ..question import Question, plan_for, status_for

_SAME_COST = 1e-4


def comparison(question: Question, pinned: Question | str | None) -> dict[str, object]:
    if not isinstance(pinned, Question):
        return {"inputs": None, "lost": pinned}
    (then, old), (now, new) = _outcome(pinned), _outcome(question)
    changes = _differences(old, new) if old and new else {}
    results = [
        [label, then.get(label, "-"), now.get(label, "-"), changes.get(label, "")] for label in then | now
    ]
    return {"inputs": list(_changed_inputs(pinned, question)), "results": results}


def _outcome(question: Question) -> tuple[dict[str, str], PlanView | None]:
    rows = {}
    with suppress(EffortplanError):
        rows["Verdict"] = status_for(question.weekly).title
    try:
        view = plan_for(question)
    except EffortplanError:
        return rows | {"Release": "no plan"}, None
    rows |= {"Release": view.release} | (
        {} if view.cost is None else {"Expected cost": round_money(view.cost)}
    )
    rows |= {label: faults(spread) for label, spread in view.at_release.items()}
    if first := view.first_period:
        rows[first.label] = f"{first.value} {first.note}"
    return rows, view


def _differences(then: PlanView, now: PlanView) -> dict[str, str]:
    rows, share = {}, now.cost / then.cost - 1 if then.cost and now.cost is not None else 0.0
    if abs(share) >= _SAME_COST:
        rows["Expected cost"] = _signed(share, f"{number(100 * abs(share), 2)}%")
    old, new, before, history = then.plan, now.plan, then.fitted.history, now.fitted.history
    moved = None
    if old.release_date and new.release_date and history.days_per_time_unit:
        moved = (new.release_date - old.release_date).days / (history.days_per_time_unit * history.period)
    elif before.name == history.name:
        moved = (new.release_at - old.release_at) / history.period
    if moved is not None and abs(moved) >= 0.5:
        rows["Release"] = f"{periods(history, abs(moved))} {'later' if moved > 0 else 'sooner'}"
    for label in then.at_release.keys() & now.at_release.keys():
        if more := round(now.at_release[label].mean) - round(then.at_release[label].mean):
            rows[label] = _signed(more, f"{abs(more):,}")
    return rows


def _signed(change: float, size: str) -> str:
    return f"{'+' if change > 0 else '−'}{size}"


def _changed_inputs(pinned: Question, current: Question) -> Iterator[list[str]]:
    if pinned.form.value(SOURCE) != current.form.value(SOURCE):
        yield ["File", pinned.file_name, current.file_name]
    then, now = _inputs(pinned), _inputs(current)
    for label in then | now:
        if then.get(label) != now.get(label):
            yield [label, then.get(label, "default"), now.get(label, "default")]


def _inputs(question: Question) -> dict[str, str]:
    form, inputs = question.form, {}
    for name, _ in form.under(READ):
        keyword, _, key = name.partition(".")
        inputs[f"{READER_FLAGS.get(keyword, keyword)} {key}".strip()] = ", ".join(form.values(READ + name))
    for key, text in form.texts().items():
        inputs[SCENARIO_FIELDS[key].label if key in SCENARIO_FIELDS else key] = text
    return inputs
