"""One invented project, as different trackers export it in different languages."""

from collections import Counter
from datetime import datetime, timedelta
from itertools import accumulate

from babel.dates import format_datetime

FIRST = datetime(2026, 2, 2, 9, 30)
_FATES = (
    "fixed",
    "fixed",
    "open",
    "task",
    "fixed",
    "duplicate",
    "reopened",
    "fixed",
    "rejected",
    "fixed",
    "fixed",
)
REPORTS = [
    (n + 1, _FATES[n % len(_FATES)], opened, opened + timedelta(days=n % 6, hours=5))
    for n in range(58)
    for opened in [FIRST + timedelta(days=n * n // 40 + n // 2, hours=n % 7)]
]
"""Each one's number, its fate, and when it was opened and last changed."""


def _by_week(moments):
    counts = Counter((moment.date() - FIRST.date()).days // 7 for moment in moments)
    return tuple(accumulate(counts[week] for week in range(18)))


FOUND = _by_week(opened for _, fate, opened, _ in REPORTS if fate in ("fixed", "open", "reopened"))
FIXED = _by_week(changed for _, fate, _, changed in REPORTS if fate == "fixed")
AS_OF = "2026-06-07"


def export(header, pattern, locale, **rows):
    """`rows` has a line for each fate, in which {n}, {a} and {b} are the number and the two dates."""
    lines = (
        rows[fate].format(
            n=n, a=format_datetime(a, pattern, locale=locale), b=format_datetime(b, pattern, locale=locale)
        )
        for n, fate, a, b in REPORTS
        if fate in rows
    )
    return "\n".join([header, *lines]) + "\n"


def _in_turn(header, pattern, locale, template, *fates):
    names = ("fixed", "open", "reopened", "task", "duplicate", "rejected")
    rows = {name: template.replace("*", fate) for name, fate in zip(names, fates, strict=True) if fate}
    return export(header, pattern, locale, **rows)


EXPORTS = {
    "jira-fr": _in_turn(
        "Résumé,Clé de ticket,Date d'échéance,Création,Type de ticket,État,Résolution,Résolu",
        "dd/MMM/yy h:mm a",
        "fr",
        "Plante,APP-{n},{b},{a},*",
        "Bug,Terminé(e),Terminé,{b}",
        "Bug,À faire,,",
        "Bug,Recette KO,,",
        "Tâche,Terminé(e),Terminé,{b}",
        "Bug,Terminé(e),Doublon,{b}",
        "Bug,Terminé(e),Impossible à reproduire,{b}",
    ),
    "jira-de": _in_turn(
        "Vorgangsschlüssel;Erstellt;Statuskategorie geändert;Vorgangstyp;Status;Statuskategorie;Lösung",
        "dd.MM.yy HH:mm",
        "de",
        "APP-{n};{a};{b};*",
        "Fehler;Ausgerollt;Fertig;",
        "Fehler;Eingang;Aufgaben;",
        "Fehler;Abgelehnt;In Arbeit;Fertig",
        "Unteraufgabe;Fertig;Fertig;",
        "Fehler;Fertig;Fertig;Duplikat",
        "Fehler;Abgelehnt;Fertig;",
    ),
    "jira-ru": _in_turn(
        "Ключ проблемы,Создано,Тип задачи,Статус,Решение,Дата решения",
        "d MMMM y 'г.' H:mm",
        "ru",
        "APP-{n},{a},*",
        "Ошибка,Готово,Готово,{b}",
        "Ошибка,К выполнению,,",
        "Ошибка,Переоткрыт,,{b}",
        "Задача,Готово,Готово,{b}",
        "Ошибка,Готово,Дубликат,{b}",
        "Ошибка,Готово,Не воспроизводится,{b}",
    ),
    "azure-en": _in_turn(
        "ID,Created Date,Target Date,State Change Date,Work Item Type,State,Reason",
        "M/d/y h:mm:ss a",
        "en",
        "{n},{a},{b},{b},*",
        "Bug,Closed,Verified",
        "Bug,New,New",
        "Bug,Active,Test Failed",
        "User Story,Closed,Completed",
        "Bug,Resolved,Duplicate",
        "Bug,Closed,As Designed",
    ),
    "azure-es": _in_turn(
        "Id.,Fecha de creación,Tipo de elemento de trabajo,Estado,Motivo,Fecha de cierre",
        "dd/MM/y H:mm:ss",
        "es",
        "{n},{a},*",
        "Error,Cerrado,Corregido,{b}",
        "Error,Nuevo,Nuevo,",
        "Error,Activo,No corregido,{b}",
        "Tarea,Cerrado,Completado,{b}",
        "Error,Cerrado,Duplicado,{b}",
        "Error,Cerrado,No se puede reproducir,{b}",
    ),
    "gitlab": _in_turn(
        "Issue ID,Due Date,Created At (UTC),State,Closed At (UTC),Labels",
        "y-MM-dd HH:mm:ss",
        "en",
        "{n},{b},{a},*",
        'Closed,{b},"ui,type::bug"',
        "Open,,type::bug",
        "Open,{b},type::bug",
        'Closed,{b},"type::feature,bug-bash"',
        'Closed,{b},"type::bug,closed::duplicate"',
        'Closed,{b},"type::bug,wontfix"',
    ),
    "bugzilla": _in_turn(
        "bug_id,opendate,changeddate,bug_severity,keywords,bug_status,resolution",
        "y-MM-dd HH:mm:ss",
        "en",
        "{n},{a},{b},*",
        "major,needs-test,VERIFIED,FIXED",
        "normal,meta-bug,UNCONFIRMED,---",
        "major,crash,REOPENED,---",
        "enhancement,,RESOLVED,FIXED",
        "major,,RESOLVED,DUPLICATE",
        "major,,CLOSED,WORKSFORME",
    ),
    "redmine-fr": _in_turn(
        "#;Début;Créé;Mis-à-jour;Tracker;Statut;Fermé",
        "dd/MM/y HH:mm",
        "fr",
        "{n};{b};{a};{b};*",
        "Anomalie;Fermé;{b}",
        "Anomalie;Nouveau;",
        "Anomalie;Commentaire;{b}",
        "Evolution;Fermé;{b}",
        "",
        "Anomalie;Rejeté;{b}",
    ),
    "redmine-pt": _in_turn(
        "#;Criado em;Alterado em;Tipo;Situação;Concluído",
        "dd/MM/y HH:mm 'h'",
        "pt",
        "{n};{a};{b};*",
        "Defeito;Fechada;{b}",
        "Defeito;Nova;",
        "Defeito;Em andamento;{b}",
        "Suporte;Fechada;{b}",
        "",
        "Defeito;Rejeitada;{b}",
    ),
    "redmine-ja": _in_turn(
        "#,作成日,トラッカー,ステータス,終了日",
        "y/MM/dd(E) HH:mm",
        "ja",
        "{n},{a},*",
        "バグ,終了,{b}",
        "バグ,新規,",
        "バグ,フィードバック,{b}",
        "機能,終了,{b}",
        "",
        "バグ,却下,{b}",
    ),
    "mantis-es": _in_turn(
        "ID,Fecha de envío,Actualizada,Severidad,Estado,Resolución",
        "y-MM-dd",
        "es",
        "{n},{a},{b},*",
        "menor,resuelta,corregida",
        "fallo,nueva,abierta",
        "mayor,se necesitan más datos,reabierta",
        "funcionalidad,cerrada,corregida",
        "menor,cerrada,duplicada",
        "menor,cerrada,no es una incidencia",
    ),
    "mantis-de": _in_turn(
        "ID,Meldungsdatum,Zuletzt aktualisiert,Auswirkung,Status,Lösung",
        "dd.MM.y",
        "de",
        "{n},{a},{b},*",
        "kleinerer Fehler,erledigt,erledigt",
        "Absturz,anerkannt,offen",
        "Trivial,Rückmeldung,wiedereröffnet",
        "Feature-Wunsch,erledigt,erledigt",
        "Absturz,geschlossen,doppelt",
        "Absturz,geschlossen,keine Änderung notwendig",
    ),
    "youtrack": _in_turn(
        "Issue Id,Created,Type,State,Resolved",
        "\"EEEE, MMMM d, y h:mm:ss a 'UTC'\"",
        "en",
        "APP-{n},{a},*",
        "Bug,Verified,{b}",
        "Bug,Submitted,",
        "Bug,Reopened,{b}",
        "Feature,Fixed,{b}",
        "Bug,Duplicate,{b}",
        "Bug,Can't Reproduce,{b}",
    ),
    "linear": _in_turn(
        "ID,Cycle Start,Created,Status,Labels,Completed,Canceled",
        "EEE MMM dd y HH:mm:ss 'GMT+0100 (Central European Standard Time)'",
        "en",
        "APP-{n},{b},{a},*",
        "Done,Bug,{b},",
        "Triage,Bug,,",
        "In Review,Bug,,",
        "Done,Improvement,{b},",
        "Duplicate,Bug,,{b}",
        "Nope,Bug,,{b}",
    ),
    "trac": _in_turn(
        "id,time,changetime,type,status,resolution",
        '"MMM d, y, h:mm:ss a"',
        "en",
        "{n},{a},{b},*",
        "defect,closed,fixed",
        "defect,accepted,",
        "defect,reopened,",
        "enhancement,closed,fixed",
        "defect,closed,duplicate",
        "defect,closed,worksforme",
    ),
}
