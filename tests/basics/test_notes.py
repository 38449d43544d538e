import pickle

from effortplan.basics.errors import InputError
from effortplan.basics.notes import Note, without
from effortplan.basics.serialise import to_json


def test_a_note_is_a_sentence_that_keeps_its_data():
    note = pickle.loads(pickle.dumps(Note("late", "{name} is late{on}.", name="{x}", on="")))
    assert to_json(note) == '"{x} is late."\n'
    assert note.with_values(on=", on Monday") == "{x} is late, on Monday."
    assert without("late", (note, str(note))) == ("{x} is late.",)


def test_an_error_is_placed_once_and_keeps_its_subject():
    error = pickle.loads(
        pickle.dumps(InputError("too late.", about="--start").at("a.csv, row 3").at("a.csv"))
    )
    assert (str(error), error.about) == ("a.csv, row 3: too late.", ("--start",))
