"""A pinned plan beside the current one."""

from collections.abc import Iterator
from contextlib import suppress

from ....basics.errors import EffortplanError
from ....basics.numbers import number
from ...planning.planning import Plan
from ...views.briefs.calendar import faults, periods
from ...views.briefs.plan import expected_cost, round_money
from ..fields import READ, READER_FLAGS, SCENARIO_FIELDS
from ..form import SOURCE
from ..question import Question, plan_for, status_for
from .figures import faults_at_release, next_period, release_words, verdict_words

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


def _outcome(question: Question) -> tuple[dict[str, str], Plan | None]:
    rows, plan = {}, None
    with suppress(EffortplanError):
        rows["Verdict"] = verdict_words(status_for(question.weekly).verdict)
    with suppress(EffortplanError):
        plan = plan_for(question)
    if plan is None:
        return rows | {"Release": "no plan"}, None
    rows |= {
        "Release": release_words(plan._situation, plan.release_time),
        "Expected cost": round_money(expected_cost(plan)),
    }
    rows |= {label: faults(spread) for label, spread in faults_at_release(plan).items()}
    if plan.schedule:
        first = next_period(plan._situation, plan.schedule[0])
        rows[first.label] = f"{first.value} {first.note}"
    return rows, plan


def _differences(old: Plan, new: Plan) -> dict[str, str]:
    rows, share = {}, expected_cost(new) / expected_cost(old) - 1 if expected_cost(old) else 0.0
    if abs(share) >= _SAME_COST:
        rows["Expected cost"] = _signed(share, f"{number(100 * abs(share), 2)}%")
    before, history = old._situation.history, new._situation.history
    moved = None
    if old.release_date and new.release_date and history.days_per_time_unit:
        moved = (new.release_date - old.release_date).days / (history.days_per_time_unit * history.period)
    elif before.name == history.name:
        moved = (new.release_at - old.release_at) / history.period
    if moved is not None and abs(moved) >= 0.5:
        rows["Release"] = f"{periods(history, abs(moved))} {'later' if moved > 0 else 'sooner'}"
    then, now = faults_at_release(old), faults_at_release(new)
    for label in then.keys() & now.keys():
        if more := round(now[label].mean) - round(then[label].mean):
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
