import socket
from pathlib import Path

import pytest

from effortplan.basics.errors import InputError
from effortplan.history.limits import MAX_FILE_BYTES
from effortplan.history.sources import FileContent
from effortplan.planner.app import serving, uploads

pytestmark = pytest.mark.xdist_group("app")
CLEAN = Path(__file__).parents[2] / "inputs" / "clean.csv"


@pytest.mark.parametrize("path", ["/", "/static/page.js", "/upload/history", "/ask/answer"])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.test:{port}"},
        {"Host": "127.0.0.1.example.test:{port}"},
        {"Host": "127.0.0.1:1"},
        {"Host": ""},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(client, path, headers):
    body = "source=system-t1" if path.startswith(("/upload", "/ask")) else None
    headers = {name: value.format(port=client.port) for name, value in headers.items()}
    assert client.request(path, body, **headers).status == 403


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost"])
def test_its_own_page_is_served_and_may_load_nothing_else(client, name):
    host = f"{name}:{client.port}"
    response = client.request("/", Host=host, Origin=f"http://{host}")
    assert response.status == 200
    assert response.headers["Content-Security-Policy"].startswith("default-src 'self';")


def test_it_listens_on_loopback_and_gives_way_where_its_port_is_busy(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        monkeypatch.setattr(serving, "_USUAL_PORT", busy.getsockname()[1])
        with serving._listener(None) as own:
            host, port = own.getsockname()
    assert host == "127.0.0.1" and port != serving._USUAL_PORT


def test_no_path_that_a_request_names_is_opened(client):
    for source in (str(CLEAN), "../data/system-t1", "ten-components", ""):
        reply = client.ask({"source": source})
        assert reply["field"] == "source" and "reading" not in reply
    named_like_a_file = client.upload(str(CLEAN), b"")
    assert not client.ask(named_like_a_file)["readable"]
    for path in ("/static/../routes.py", "/static/..%2Froutes.py", f"/static/{CLEAN}"):
        assert client.request(path).status in (308, 404)


@pytest.mark.parametrize(
    ("length", "status", "words"),
    [(MAX_FILE_BYTES + 1, 413, "big.csv is larger than the limit of 200 MB"), (None, 411, "Content-Length")],
)
def test_a_large_upload_is_refused_before_any_of_it_is_sent(client, length, status, words):
    with client.connect() as connection:
        connection.putrequest("POST", "/upload/history?name=big.csv")
        connection.putheader(*("Content-Length", length) if length else ("Transfer-Encoding", "chunked"))
        connection.endheaders()
        response = connection.getresponse()
        assert response.status == status and words in response.read().decode()


def test_the_upload_used_longest_ago_gives_way(monkeypatch):
    monkeypatch.setattr(uploads, "_MOST_BYTES", 2 * uploads._LEAST_BYTES)
    held = uploads.Uploads()
    first, second = (held.add(FileContent(name, b"")) for name in "ab")
    held.file(first)
    third = held.add(FileContent("c", b""))
    assert [held.file(token).name for token in (first, third)] == ["a", "c"]
    with pytest.raises(InputError, match="Choose it again"):
        held.file(second)
