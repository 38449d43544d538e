"""The command lines that give the page's answers."""

import os
import shlex
import subprocess
from collections.abc import Iterator

from .fields import READ, READER_FLAGS, SCENARIO_FLAGS
from .form import PER_PERIOD, Form
from .question import Question


def command_line(command: str, question: Question) -> str:
    """To be run in the folder of the file. `backtest` takes every key by --set."""
    name = "./" * question.file_name.startswith(("-", "~")) + question.file_name
    words = ["effortplan", command, name, *_reader_words(question.form)]
    for key, text in question.form.texts().items():
        flag = SCENARIO_FLAGS.get(key) if command in ("status", "plan") else None
        words += (flag, text) if flag else ("--set", f"{key}={text}")
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _reader_words(form: Form) -> Iterator[str]:
    for name, value in form.under(READ):
        keyword, _, key = name.partition(".")
        if keyword == "cumulative":
            yield from ("--per-period" if value == PER_PERIOD else "--cumulative", key)
        elif keyword in READER_FLAGS:
            yield from (READER_FLAGS[keyword], f"{key}={value}" if key else value)
