import pytest

from effortplan.history import InputError
from effortplan.models.queues.architecture import execution_shares
from effortplan.planner.staffing.transitions import read_transitions

# Visits are 1, 4/3 and 1.
LIST = "from,to,probability\n1,2,1\n2,2,0.25\n2,3,0.75\n"
MATRIX = "0,1,0\n0,0.25,0.75\n0,0,0\n"
SHARES = pytest.approx([0.3, 0.4, 0.3])


def from_file(folder, content):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_transitions("t.csv", folder)


@pytest.mark.parametrize(
    "content",
    [
        LIST,
        LIST.encode("utf-8-sig"),
        LIST.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        LIST.replace(",", ";").replace(".", ","),
        LIST.replace("0.25", '"0,25"').replace("0.75", "3/4"),
        "Call graph\n\n" + LIST + ",,\n",
        "P;Target;Source\n100 %;2.0;1\n25%;2;2\n75%;3;2\n",
        LIST.partition("\n")[2],
        "0,1,1\n1,1,0.25\n1,2,0.75\n",
        "ui,db,1\ndb,db,0.25\ndb,log,0.75\n",
        MATRIX,
        MATRIX.replace(",", ";").replace(".", ","),
        "0,1,0\n0,0.25,0.75\n0,0,1\n",
        "ui,db,log\n" + MATRIX,
        "1,2,3\n" + MATRIX,
        ",1,2,3\n1,0,1,0\n2,0,0.25,0.75\n3,0,0,0\n",
        "from/to,ui,db,log\nlog,,,\nui,,1,\ndb,,0.25,0.75\n",
        "ui,0,1,0\ndb,0,0.25,0.75\nlog,0,0,0\n",
    ],
)
def test_forms_of_one_table(tmp_path, content):
    assert execution_shares(from_file(tmp_path, content).rows).shares == SHARES


@pytest.mark.parametrize(
    "rows", [[[1, 2, 1], [2, 2, 0.25], [2, 3, 0.75]], [[0, 1, 0], [0, 0.25, 0.75], [0, 0, 0]]]
)
def test_three_by_three_inline_may_be_a_list_or_a_matrix(tmp_path, rows):
    assert execution_shares(read_transitions(rows, tmp_path).rows).shares == SHARES


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("first", [None, 0, 1])
def test_small_matrices_with_and_without_numbers_for_labels(tmp_path, size, first):
    rows = [[int(j == i + 1) for j in range(size)] for i in range(size)]
    if first is not None:
        rows = [["", *range(first, first + size)], *([first + i, *row] for i, row in enumerate(rows))]
    assert execution_shares(read_transitions(rows, tmp_path).rows).visits == (1,) * size


def test_a_legacy_code_page_keeps_names(tmp_path):
    table = from_file(tmp_path, "from;to;probability;time\nMenü;Größe;1;3\n".encode("cp1252"))
    assert table.rows == [("Menü", "Größe", 1)]
    assert table.unused_columns == ("time",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no transitions"),
        ("from,to,probability\n", "no transitions follow"),
        (LIST.replace("0.25", "0,25"), "line 3: more cells"),
        (LIST.replace("0.25", "often"), "line 3: 'often' is not a probability"),
        (LIST.replace("0.25", "25"), "line 3: '25' is not a probability"),
        (LIST.replace("0.25", ""), "line 3: from, to or probability is empty"),
        (",a,b,c\na,0,1,0\nB,0,0,1\nc,0,0,0\n", "same names .* 'B', 'b'"),
        ("von,nach,wert\n1,2,1\n", "header must name the columns"),
        ("0,1,0,0\n0,0,1,0\n0,0,0,1\n", "row of zeros for the exit"),
    ],
)
def test_bad_files_name_the_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, content)
