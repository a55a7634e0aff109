import json
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pytest

from browser import serving
from filmscope import SettingsError
from filmscope.tune import Server


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("film.npy", np.zeros((2, 16, 16), np.uint8))
    with serving(Path("film.npy"), Path("settings.toml")) as server:
        yield server


def ask(server, path, body=None, **headers):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request("GET" if body is None else "POST", path.format(server.token), body, headers)
    response = connection.getresponse()
    answer = response.status, response.read()
    connection.close()
    return answer


SAVE = json.dumps({"recording": 0, "edits": {"recording.fps": 5}})


@pytest.mark.parametrize(
    ("query", "headers"),
    [
        ("", {}),
        ("?token=", {}),
        ("?token={}0", {}),
        ("?token=%ff", {}),
        ("?token={}", {"Host": "other.invalid"}),
        ("?token={}", {"Host": "localhost.other.invalid:80"}),
        ("?token={}", {"Origin": "http://other.invalid"}),
        ("?token={}", {"Origin": "http://127.0.0.1:1"}),
        ("?token={}", {"Origin": "null"}),
    ],
)
def test_a_request_without_the_token_or_from_elsewhere_is_refused(server, query, headers):
    for path, body in (("/", None), ("/main.js", None), ("/save", SAVE)):
        status, text = ask(server, path + query, body, **headers)
        assert status == 403 and server.token.encode() not in text
    assert not Path("settings.toml").exists()


def test_a_tunnel_may_have_another_port(server):
    assert ask(server, "/save?token={}", SAVE, Host="localhost:9000", Origin="http://localhost:9000")[0] == 200
    assert "fps = 5" in Path("settings.toml").read_text()


def test_it_serves_no_file_but_its_own_and_no_method_but_the_pages(server):
    assert ask(server, "/main.js?token={}")[0] == 200
    for name in ("film.npy", "../_server.py", "..%2f_server.py", Path("film.npy").absolute(), "index.html"):
        assert ask(server, f"/{name}?token={{}}")[0] == 404
    assert ask(server, "/close?token={}", "{}")[0] == 404
    assert [ask(server, "/save?token={}", body)[0] for body in ("[", "[]", '{"file": "x"}')] == [400] * 3


def test_the_token_on_the_browsers_command_line_serves_once(server):
    path = f"/?token={server.launch_token}"
    assert [ask(server, path)[0] for _ in range(2)] == [302, 403]


def test_a_port_that_is_taken_is_named(server):
    with pytest.raises(SettingsError, match=f"port {server.port} cannot be used"):
        Server(server.session, server.port)


@pytest.mark.parametrize(
    ("line", "words"),
    [("gone.npy", "no such file"), ("film.npy -c film.npy", "film.npy"), ("film.npy -c out", "ends in .toml")],
)
def test_a_wrong_call_starts_no_server(call, line, words):
    np.save("film.npy", np.zeros((2, 16, 16), np.uint8))
    status, out, err = call(f"tune {line}")
    assert (status, out) == (2, "") and words in err
