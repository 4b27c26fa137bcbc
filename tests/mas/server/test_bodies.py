"""A body is taken whole or refused, however it is sent."""

import socket
import zlib
from urllib.parse import urlencode

import pytest
import requests

from accounts.tokens import issue_token
from exchange.limits import LARGEST_UPLOAD, MB
from exchange.models import UploadPart
from patients.models import Patient
from tests.browsing import CSRF_TOKEN
from tests.factories import PASSWORD


@pytest.fixture
def session(server, operator):
    with requests.Session() as session:
        token = CSRF_TOKEN.search(session.get(f"{server.url}/login/").text)[1]
        form = {"username": operator.username, "password": PASSWORD, "csrfmiddlewaretoken": token}
        session.post(f"{server.url}/login/", form).raise_for_status()
        session.headers["X-CSRFToken"] = session.cookies["csrftoken"]
        yield session


def in_chunks(megabytes):
    yield b'--edge\r\nContent-Disposition: form-data; name="file"; filename="list.csv"\r\n\r\n'
    yield from [b"x" * MB] * megabytes
    yield b"\r\n--edge--\r\n"


def test_an_import_in_chunks_is_whole_up_to_its_limit_and_refused_past_it(server, session):
    def upload(path, megabytes):
        headers = {"Content-Type": "multipart/form-data; boundary=edge"}
        return session.post(
            server.url + path, in_chunks(megabytes), headers=headers, allow_redirects=False
        )

    assert upload("/patients/import/", LARGEST_UPLOAD // MB).status_code == 413
    assert upload("/patients/new/", 2).status_code == 413
    assert not UploadPart.objects.exists()
    assert upload("/patients/import/", 20).status_code == 302
    assert sum(len(zlib.decompress(part.data)) for part in UploadPart.objects.all()) == 20 * MB


def test_a_machines_chunks_are_refused_past_its_routes_limit(server, operator, device):
    for path, token in [("/api/motion", device.token), ("/api/patients", issue_token(operator))]:
        body = iter([b"{}", b" " * 2 * MB])
        assert server.request("POST", path, token, data=body).status_code == 413


@pytest.mark.parametrize("path", ["/patients/new/", "/api/patients"])
@pytest.mark.parametrize("is_chunked", [True, False])
def test_a_form_that_breaks_off_saves_nothing(server, session, operator, path, is_chunked):
    form = urlencode({"name": "Ada Example", "medical_notes": "Allergic to"})
    cookies = "; ".join(f"{name}={value}" for name, value in session.cookies.items())
    lines = [
        f"POST {path} HTTP/1.1",
        f"Host: 127.0.0.1:{server.port}",
        "Content-Type: application/x-www-form-urlencoded",
        f"Authorization: Bearer {issue_token(operator)}",
        f"Cookie: {cookies}",
        f"X-CSRFToken: {session.cookies['csrftoken']}",
        "Transfer-Encoding: chunked" if is_chunked else "Content-Length: 999",
        "",
        f"{len(form):x}\r\n{form}\r\n" if is_chunked else form,
    ]
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as client:
        client.sendall("\r\n".join(lines).encode())
        client.shutdown(socket.SHUT_WR)
        assert b"Only part of this arrived" in client.makefile("rb").read()
    assert not Patient.objects.exists()
