"""What a column's header says: its role, whether it is cumulative, and its unit."""

import re
from functools import lru_cache

from .glossary import field_named, severity_named, vocabulary, words
from .severity_names import UNRATED, is_unrated, labelled, meaning_of, spelling_key

TIME_UNITS = {
    **dict.fromkeys(vocabulary("week weeks wk w cw kw woche kalenderwoche semaine semana settimana"), "week"),
    **dict.fromkeys(vocabulary("day days tag jour dia giorno"), "day"),
    **dict.fromkeys(vocabulary("month months monat mois mes mese"), "month"),
    **{word: word for word in ("sprint", "iteration", "cycle", "build", "quarter", "year", "hour")},
}
STARTS = vocabulary("start starts starting started begin beginning commencing from wc beginn")
ENDS = vocabulary("end ends ending ended until through we ende")

_DATE = vocabulary("date dates datum fecha data timestamp datetime")
_TIME = (TIME_UNITS.keys() - {"hour"}) | _DATE | vocabulary("t time period periods interval periode periodo")
_FAULTS = vocabulary(
    "bug bugs fault faults defect defects failure failures error errors issue issues problem problems ticket "
    "tickets incidents fehler defauts anomalies bogues errores defectos fallos erros defeitos"
)
_FOUND = vocabulary(
    "found detected detections detection discovered reported opened created raised logged filed submitted "
    "identified observed arrivals incoming inflow fc cfc gefunden gefundene entdeckt gemeldet trouves "
    "detectes encontrados detectados trovati"
)
_FIXED = vocabulary(
    "fixed fixes corrected corrections correction resolved closed removed repaired solved outflow behoben "
    "behobene korrigiert gelost geschlossen corriges resolus corregidos resueltos corrigidos risolti"
)
_EFFORT = vocabulary(
    "effort efforts hours hour hrs hr h manhours personhours mandays persondays pd fte spent stunden aufwand "
    "heures horas esfuerzo ore"
)
_WORKERS = vocabulary("person man staff engineer tester developer dev cpu execution exec")
_TESTING = vocabulary("test testing tests tester testers qa detection")
_DEBUGGING = vocabulary(
    "debug debugging debugger fix fixing correction repair rework dev developer development"
)
_CUMULATIVE = vocabulary(
    "cumulative cumulated cum cumul cml accumulated running cfc kumuliert kumulativ cumule cumules acumulado "
    "acumulados"
)
_PER_PERIOD = vocabulary("new newly per this weekly daily monthly each fc neu neue nouveaux nuevos")
_FILLERS = vocabulary(
    "number no nr num n count counts of the in on at to so far total totals all actual s id index calendar "
    "iso utc software work worked team anzahl nombre de as"
)
_NOT_A_RECORD = vocabulary(
    "planned plan expected forecast predicted estimate estimated target budget remaining left rate ratio "
    "percent average avg mean median by due reopened open outstanding backlog net not unresolved cost "
    "duplicate duplicates rejected version deadline scheduled sla geplant prevu prevue prevista "
    "previsto limite"
)
_KNOWN = frozenset().union(
    _TIME, _FAULTS, _FOUND, _FIXED, _EFFORT, _WORKERS, _TESTING, _DEBUGGING, _CUMULATIVE, _PER_PERIOD,
    _FILLERS, STARTS, ENDS,
)  # fmt: skip
_TOTAL = vocabulary("total totals sum all overall gesamt summe totale totaal")
_COUNT_WORDS = (_FAULTS | _FOUND | _FIXED | _CUMULATIVE | _PER_PERIOD | _FILLERS | {"week", "date"}) - {"s"}

_OPENED_ON = _FOUND | vocabulary(
    "open opendate creation create report submit entered erstellt cree creado creada"
)
_CLOSED_ON = _FIXED | vocabulary(
    "close closedate closing closure fix resolution resolutiondate completed completion done erledigt resolu "
    "resuelta resuelto"
)
_UPDATED_ON = vocabulary("updated changed changeddate modified change aktualisiert")
_DATE_FILLERS = (
    _DATE
    | _FILLERS
    | _FAULTS
    | vocabulary("time last first ts cf system microsoft vsts common when am le el em")
)

_WHOLE_HEADERS = {
    "failure-time": "ft, failure time, failure times, time of failure, cumulative failure time",
    "interval": "if, tbf, time between failures, interfailure time, interfailure times, inter failure time, "
    "inter failure times, time since last failure, time to failure",
    "indicator": "indicator",
}
_ROLE_OF_WHOLE = {name: role for role, names in _WHOLE_HEADERS.items() for name in names.split(", ")}
_DATED_FIELDS = ("opened", "closed", "updated", "status-changed", "cancelled")
_LESSER_FIELDS = {
    "severity": ("labels", 0),
    "reason": ("resolution", 0),
    "milestone": ("version", 1),
    "fix-version": ("version", 2),
}


def role_of(header: str, holds_dates: bool) -> tuple[str, int] | None:
    """A role, and the doubt about it: 0 where every word of the header is understood."""
    said = words(header)
    field = field_of(header)
    if holds_dates:
        return (field, 0) if field in _DATED_FIELDS else _dated_role(set(said))
    if field and field not in _DATED_FIELDS:
        return _LESSER_FIELDS.get(field, (field, 0))
    for name in (header, _without_remark(header)):
        if role := _ROLE_OF_WHOLE.get(" ".join(words(name))):
            return role, 0
    role = None if _NOT_A_RECORD.intersection(said) else _counted_role(set(said))
    if role is None:
        return None
    vague = role == "found" and not _FOUND.intersection(said)
    return role, 2 * len(set(said) - _KNOWN) + vague


def field_of(header: str) -> str | None:
    """The tracker's field. A remark in brackets is passed over, except after a date: `Resolved (target)`."""
    bare = field_named(_without_remark(header))
    return field_named(header) or (None if bare in _DATED_FIELDS else bare)


@lru_cache(maxsize=4096)
def class_counted(header: str, named: tuple[str, ...] = ()) -> tuple[str, str] | None:
    """`found` or `fixed`, and the severity, for `Blocker` or `Fixed P1`. The `named` are severities too."""
    parts = re.split(r"([\W_]+|(?<=[a-z]{2})(?=[A-Z]))", header[:200])
    tokens, given = parts[::2], set(map(spelling_key, named))
    # The longest run of words that names a class, where the others only say what is counted.
    own = [i for i, token in enumerate(tokens) if not _COUNT_WORDS.issuperset(words(token))]
    for first, last in ((own[0] - a, own[-1] + b) for a, b in ((1, 0), (0, 1), (0, 0)) if own):
        name = "".join(parts[2 * first : 2 * last + 1]) if first >= 0 else ""
        is_phrase = [first, last] != [own[0], own[-1]]
        if not any(map(str.isalnum, name[:1])) or (is_phrase and not severity_named(name)):
            continue
        if spelling_key(name) not in given:
            if _NOT_A_RECORD.intersection(words(header)) and not is_unrated(name):
                return None
            name = _class_in_header(name)
        said = set(words(" ".join(tokens[:first] + tokens[last + 1 :])))
        role = _counted_role(said | {"bugs"})
        return (role, name) if name and role else None
    return None


def is_total(header: str) -> bool:
    said = set(words(header))
    return bool(said & (_TOTAL | _CUMULATIVE)) and said <= _TOTAL | _CUMULATIVE | _FILLERS | {"grand"}


def may_count_faults(header: str) -> bool:
    return bool(header) and _NOT_A_RECORD.isdisjoint(words(header))


def is_plain_date(header: str) -> bool:
    """`Date` or `Time`, with no word that could make it a due date or a planned start."""
    said = set(words(header))
    return bool(said) and said <= _DATE | _DATE_FILLERS | {"day"}


def is_day_of_event(header: str) -> bool:
    """Whether numbers under this header could be dates that have lost their format."""
    said = set(words(header))
    return field_of(header) in _DATED_FIELDS or bool(
        said & (_DATE | _OPENED_ON | _CLOSED_ON | _UPDATED_ON | STARTS | ENDS | {"week"})
    )


def says_cumulative(header: str) -> bool | None:
    said = words(header)
    if re.search(r"\bnon? cum", " ".join(said)):
        return False
    if _CUMULATIVE.intersection(said) or re.search(r"\b(to date|so far)\b", " ".join(said)):
        return True
    return False if _PER_PERIOD.intersection(said) or said == ("fault",) else None


def time_unit(header: str) -> str | None:
    said = [word for word in words(header.replace("hours", "hour")) if word in TIME_UNITS]
    return TIME_UNITS[said[0]] if said else None


def effort_unit(header: str) -> str:
    said = set(words(re.sub(r"(?i)(per|this|/)[ _]?(day|week|month)", "", header)))
    if said & vocabulary("hours hour hrs hr h manhours personhours stunden heures horas ore"):
        return "CPU hours" if "cpu" in said else "hours"
    if said & vocabulary("days day mandays persondays pd"):
        return "person-days"
    return next((f"person-{unit}" for unit in ("weeks", "months") if unit in said), "effort units")


def _class_in_header(text: str) -> str:
    if is_unrated(text) or words(text) in (("other",), ("others",)):
        return UNRATED
    if label := labelled(text):
        return text if label[1].isdecimal() else label[1]
    own = meaning_of(text)
    return text if own.is_exact and own.word and own.word != "enhancement" else ""


def _without_remark(header: str) -> str:
    return re.sub(r"[(\[].*", "", header)


def _dated_role(said: set[str]) -> tuple[str, int] | None:
    if said & (_NOT_A_RECORD - {"open"}):
        return None
    for role, marks in (("closed", _CLOSED_ON), ("opened", _OPENED_ON), ("updated", _UPDATED_ON)):
        if said & marks:
            return role, len(said - marks - _DATE_FILLERS)
    return ("time", len(said - _KNOWN)) if not said or said & (_TIME | STARTS | ENDS) else None


def _counted_role(said: set[str]) -> str | None:
    spans = said & vocabulary("time days weeks months")
    if said & _EFFORT or (spans and said & (_WORKERS | _DEBUGGING)) or ("time" in said and said & _TESTING):
        testing, debugging = bool(said & _TESTING), bool(said & _DEBUGGING)
        if said & _FAULTS and not said & (_EFFORT - {"hour", "hr", "h"}) and not debugging:
            return None
        return "effort" if testing == debugging else "testing" if testing else "debugging"
    if said & _FIXED:
        return None if said & _FOUND else "fixed"
    if said & (_FOUND | _FAULTS) or said - _FILLERS == {"new"}:
        return "found"
    if "count" in said and said <= _FILLERS | _CUMULATIVE:
        return "found"
    if said in ({"testing"}, {"debugging"}):
        return said.pop()
    return "time" if said & _TIME else None
