import io
import os

import pytest
from django.core.management import CommandError, call_command

from accounts.tokens import find_token
from mas import cli


@pytest.fixture
def mas(monkeypatch):
    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["mas", *arguments])
        cli.main()

    monkeypatch.setattr(os, "umask", lambda mask: 0)
    monkeypatch.setattr("django.db.connections.close_all", lambda: None)
    return run


def test_the_version_is_that_of_mas(mas, capsys, monkeypatch, tmp_path):
    (tmp_path / "mas-7.1.dist-info").mkdir()
    (tmp_path / "mas-7.1.dist-info/METADATA").write_text("Name: mas\nVersion: 7.1\n")
    monkeypatch.syspath_prepend(tmp_path)
    mas("--version")
    assert capsys.readouterr().out == "7.1\n"


def test_a_new_token_is_all_that_is_printed(mas, operator, capsys):
    mas("token", "olga")
    assert find_token(capsys.readouterr().out.removesuffix("\n")).user == operator


def test_a_name_in_the_wrong_encoding_is_told_in_a_sentence(mas, db):
    with pytest.raises(SystemExit, match="terminal's encoding"):
        mas("token", os.fsdecode("Zoë".encode("cp1252")))


def test_a_name_that_the_terminal_cannot_show_fails_no_import(mas, db, monkeypatch, tmp_path):
    (tmp_path / "list.csv").write_bytes("name\nZoë\n".encode("cp1252"))
    with (tmp_path / "shown").open("w", encoding="ascii") as terminal:
        monkeypatch.setattr("sys.stdout", terminal)
        mas("import_patients", str(tmp_path / "list.csv"))
    assert "1 created" in (tmp_path / "shown").read_text()


def test_ctrl_d_at_a_question_is_told_in_a_sentence(mas, operator, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    monkeypatch.setattr("getpass.getpass", lambda prompt: input())
    with pytest.raises(SystemExit, match="input ended"):
        mas("changepassword", "olga")


def test_making_no_administrator_for_want_of_a_terminal_is_a_failure(db):
    with pytest.raises(CommandError, match="--noinput"):
        call_command("createsuperuser", stdin=io.StringIO())
