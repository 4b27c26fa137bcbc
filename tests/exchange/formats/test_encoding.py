import pytest
from hypothesis import given
from hypothesis import strategies as st

from detection.encoding import BLOCK, SAMPLE_BYTES
from exchange.formats.encoding import CODE_PAGES, open_text
from exchange.report import FileRefused, Report
from tests.exchange.files import as_file, read

TWO = "name\nZoë Müller\nRené O'Neil\n"


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Michał Wałęsa", "Bożena Dąbrowska"]),
        ("cp1252", ["Ada Example", "José Muñoz"]),
        ("cp932", ["山田太郎"]),
        ("cp1251", ["Иванова Мария Петровна", "Соколов Николай Сергеевич", "Кузнецова Елена"]),
    ],
)
def test_a_code_page_is_recognised_and_named(encoding, names):
    rows, report = read("\n".join(["name", *names]).encode(encoding))
    assert [row.name for row in rows] == names
    assert encoding in report.notes[0]


@pytest.mark.parametrize("case", [str, str.upper])
@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Name;Geburtsdatum", ["Jürgen Möller", "Käthe Weiß"]),
        ("Nombre;Fecha de nacimiento", ["Begoña Ibáñez"]),
        ("Nombre;Fecha de nacimiento", ["Ángel Núñez Peña", "María López", "Ramón Díaz"]),
        ("Name;Date of birth", ["Ada Example", "Ann O\u2019Neil"]),
    ],
)
def test_a_short_list_from_windows_keeps_its_names(header, names, case):
    lines = [header, *(f"{name};1941-03-24" for name in names)]
    rows, _ = read(case("\r\n".join(lines)).encode("cp1252"))
    assert [row.name for row in rows] == list(map(case, names))


def test_one_stray_byte_does_not_garble_a_whole_utf8_file():
    with pytest.raises(FileRefused, match=r"UTF-8 in places.*Ren.* on line 3"):
        read(TWO.encode().replace("é".encode(), b"\xe9"))


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_a_choice_overrules_the_guess(encoding):
    name = b"Ad\xe1\xe2".decode(encoding)
    rows, report = read(b"name\nAd\xe1\xe2\n", encoding=encoding)
    assert [rows[0].name] == report.accented_words == [name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_overrules_a_choice(encoding):
    assert read(TWO.encode(encoding), encoding="cp1251")[0][0].name == "Zoë Müller"


def test_one_word_is_shown_for_each_accented_letter():
    _, report = read("name\nJürgen Müller\nJosé Muñoz\n")
    assert report.accented_words == ["Jürgen", "José", "Muñoz"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    "place", [end - n for end in (SAMPLE_BYTES, SAMPLE_BYTES + BLOCK) for n in range(5)]
)
def test_an_only_accent_is_found_far_into_a_file(encoding, place):
    text = " " * place + "Müller"
    with open_text(as_file(text.encode(encoding)), "", Report()) as opened:
        assert opened.read() == text


@given(st.text(st.characters(codec="utf-8", exclude_categories=["Cc"])))
def test_utf8_is_never_taken_for_a_code_page(name):
    with open_text(as_file(f"name\n{name}"), "", Report()) as opened:
        assert opened.read() == f"name\n{name}"
