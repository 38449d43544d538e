"""What the server answers, and whom it refuses."""

import json
import mimetypes
import secrets
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from datetime import date
from functools import partial
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from ...basics.errors import EffortplanError, InputError
from ...history import bundled_names
from ...history.formats.decoding import too_large_error
from ...history.limits import MAX_FILE_BYTES
from ...history.sources import FileContent
from ..planning.planning import EXAMPLE, EXAMPLE_CUT
from ..scenario.loading import load_scenario
from ..scenario.toml_tables import MAX_BYTES, parse_toml
from .fields import GROUPS, READ, READER_FIELDS
from .form import PINNED, SOURCE, Entry, Form, scenario_entries
from .pool import WorkerPool
from .question import Message, Question
from .rendering import render
from .sections import answer, downloads, reading, studies
from .uploads import Uploads

_LOOPBACK_NAMES = ("127.0.0.1", "localhost")
_MOST_FORM_BYTES = 1_000_000
_LIMITS = {"history": MAX_FILE_BYTES, "scenario": MAX_BYTES}
_LONGEST_NAME = 255
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_QUICK_JOBS = {"schedule": downloads.schedule, "scenario": downloads.scenario}
_LONG_JOBS = {
    "laws": studies.laws,
    "field-cost": studies.field_cost,
    "backtest": studies.replay,
    "report": downloads.report,
}


class Site:
    """Quick and long work have workers of their own, so that a change never waits for a backtest."""

    def __init__(self, port: int, uploads: Uploads, start: Sequence[Entry] = ()) -> None:
        self._hosts = {name + f":{port}" * (port != 80) for name in _LOOPBACK_NAMES}
        self._uploads, self._start, self._run = uploads, list(start), secrets.token_hex(8)
        self.quick, self.long = WorkerPool(), WorkerPool()
        mimetypes.add_type("text/javascript", ".js")  # Some Windows registries call it plain text.
        self.flask = flask = Flask(__name__)
        flask.before_request(self._refuse_strangers)
        flask.after_request(_with_headers)
        flask.errorhandler(HTTPException)(lambda error: ({"error": error.description}, error.code))
        flask.errorhandler(InputError)(lambda error: ({"error": str(error)}, 400))
        flask.get("/")(self._page)
        flask.post("/upload/history")(self._upload_history)
        flask.post("/upload/scenario")(self._upload_scenario)
        flask.post("/ask/<name>")(self._ask)

    def close(self) -> None:
        self.quick.close()
        self.long.close()

    def _refuse_strangers(self) -> None:
        """A page elsewhere can aim a browser at this port, under its own name or from its own origin."""
        host = request.headers.get("Host", "").lower()
        if host not in self._hosts:
            abort(403, f"This app answers only as {' or '.join(sorted(self._hosts))}.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "This app answers only its own page.")

    def _page(self) -> str:
        limits = {
            what: {"bytes": limit, "error": str(too_large_error("{name}", limit, what))}
            for what, limit in _LIMITS.items()
        }
        return render(
            "page",
            settings={"run": self._run, "start": self._start, "limits": limits},
            groups=GROUPS,
            reader_fields=READER_FIELDS,
            featured=(EXAMPLE, EXAMPLE_CUT),
            examples=bundled_names(),
        )

    def _upload_history(self) -> Message:
        return {"entries": [(SOURCE, self._uploads.add(_sent_file("history")))]}

    def _upload_scenario(self) -> Message:
        file = _sent_file("scenario")
        tables = parse_toml(file.data, file.name)
        load_scenario(tables)
        return {"entries": list(scenario_entries(tables))}

    def _ask(self, name: str) -> Response:
        """One line of JSON for each part. When the tab hangs up, a write fails and the job is given up."""
        if name not in ("answer", *_QUICK_JOBS, *_LONG_JOBS):
            abort(404)
        form = Form.parse(_body(_MOST_FORM_BYTES, "The form holds too much text.").decode(errors="replace"))

        def lines() -> Iterator[str]:
            with closing(self._messages(name, form)) as messages:
                yield from (f"{json.dumps(message) if message else ''}\n" for message in messages)

        return Response(lines(), mimetype="application/x-ndjson")

    def _messages(self, name: str, form: Form) -> Generator[Message | None, None, None]:
        try:
            question = yield from self._read(form)
            if name == "answer":
                yield from reading.parts(question)
            if question.survey.history is None:
                field = READ + (question.survey.option or "")
                raise InputError(question.survey.error or "", {"field": field})
            if name == "answer":
                pinned = yield from self._pinned(form)
                yield from self.quick.run(partial(answer.answer, question, pinned))
            else:
                pool = self.long if name in _LONG_JOBS else self.quick
                yield from pool.run(partial((_QUICK_JOBS | _LONG_JOBS)[name], question))
        except EffortplanError as error:
            yield {"error": str(error), "field": form.field_at_fault(error)}
        else:
            yield {"done": True}

    def _pinned(self, form: Form) -> Generator[None, None, Question | str | None]:
        """Or why it cannot be shown, which must not spoil the answer beside it."""
        if not (pinned := Form.parse(form.value(PINNED))).entries:
            return None
        try:
            pinned.scenario()
            question = yield from self._read(pinned)
        except InputError as error:
            return str(error)
        return question.survey.error or question

    def _read(self, form: Form) -> Generator[None, None, Question]:
        file, asked = self._uploads.file(form.value(SOURCE)), form.only(SOURCE, READ)
        key = asked, date.today()
        survey: Any = self._uploads.readings.get(key)
        if survey is None:
            with closing(self.quick.run(partial(reading.read, file, asked))) as results:
                for result in results:
                    survey = result or survey
                    yield None
            self._uploads.readings.put(key, survey)
        return Question(form.without(PINNED), file.name, date.today(), survey)


def _sent_file(what: str) -> FileContent:
    name = "".join(filter(str.isprintable, request.args.get("name", "")))[-_LONGEST_NAME:] or what
    return FileContent(name, _body(_LIMITS[what], str(too_large_error(name, _LIMITS[what], what))))


def _body(limit: int, refusal: str) -> bytes:
    """Judged by its stated length, before any of it is read."""
    if request.content_length is None:
        abort(411)
    if request.content_length > limit:
        abort(413, refusal)
    return request.get_data()


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
