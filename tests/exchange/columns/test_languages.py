"""Lists in German, Spanish and Indonesian. Everyone here is made up."""

import pytest
from django.conf import settings
from django.utils import translation

from exchange.columns.fields import FIELDS
from exchange.columns.headings import Vocabulary, vocabulary_for
from exchange.columns.layout import ColumnChoices, Layout
from exchange.report import ChoiceNeeded
from patients.vocabulary import ENGLISH, LANGUAGES
from tests.exchange.files import read, workbook


def fields(headings):
    return " ".join(each or "-" for each in Layout(headings.split(";"), ColumnChoices()).fields)


def only(content):
    (row,), _ = read(content, date_order="dmy")
    return row


def test_each_of_mass_languages_has_a_vocabulary():
    assert len(LANGUAGES) == len(settings.LANGUAGES)


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_spelling_is_read_as_its_own_field(language):
    vocabulary = Vocabulary(language, None if language is ENGLISH else ENGLISH)
    assert language.spellings.keys() <= {*FIELDS, "relation", ""}
    for field, spellings in language.spellings.items():
        for spelling in spellings.split(", "):
            assert (spelling, vocabulary.read(spelling).field) == (spelling, field)


@pytest.mark.parametrize(
    "heading",
    ["Station", "Land", "Kind", "Hospital", "DNI", "HP", "No.", "Area", "Unit", "Fall status"],
)
def test_a_word_that_english_has_too_does_not_make_a_list_foreign(heading):
    assert vocabulary_for(["Name", heading]).words is ENGLISH


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("Lfd. Nr.;Name;Vorname;Fall-Nr.;Pat.-Nr.", "- family_name given_name - record_number"),
        ("Bewohner/in;geb. am;WB;Zi.-Nr.", "name date_of_birth ward room"),
        ("Nr.;Name;Straße;Nr.;PLZ;Ort;Land", "- name street house_number postcode city country"),
        ("Name;Geburtsdatum;Ort;Land", "name date_of_birth ask -"),
        ("Name;Vorname;Tochter;Telefon;Adresse", "family_name given_name - ? ?"),
        ("Name;Hausarzt;Tel. Hausarzt;Anschrift (Arzt);Zimmer", "name - - - room"),
        ("Name;Angehörige/r mit Auskunftsrecht;Telefon", "name - ?"),
        ("Name;ANGEHOERIGER_NAME;Tel. des Angehörigen", "name contact_1_name contact_1_phone"),
        ("Name;2. Kontaktperson;Telefon 2. Kontaktperson", "name contact_2_name contact_2_phone"),
        ("Name;Zimmer;Sturzrisiko;Schlüsseltresor", "name room medical_line access_line"),
        ("Name;Aufnahme;Entlassung (geplant);Verstorben am", "name admitted - died"),
        (
            "Name des Bewohners;gesetzl. Betreuer/in;Tel. des Betreuers",
            "name contact_1_name contact_1_phone",
        ),
        ("Apellido 2;Apellido 1;Nombre", "second_family_name family_name given_name"),
        ("Paciente;F. Ingreso;F. Alta", "name admitted discharged"),
        ("Usuario;Fecha de alta;Fecha de baja", "name - discharged"),
        ("Usuario;Fecha de alta", "name ask"),
        ("Nombre;Ciudad;Estado", "name city state"),
        ("Nombre;Planta;Cama;Estado", "name ward bed status"),
        ("Nombre;Calle;Nº;Planta;Puerta", "name street house_number flat flat"),
        ("Nombre;Servicio;Cama", "name ask bed"),
        ("Nombre;Teléfono de contacto", "name phone"),
        ("Nombre;Tfno. contacto;Familiar", "name contact_1_phone contact_1_name"),
        ("Nombre;Teléfono;Teléfono de contacto", "name phone ask"),
        ("Nombre;Médico que lo atiende;Teléfono", "name - ?"),
        ("Nombre;Dirección de la hija;Teléfono del médico;Alergias", "name - - medical_line"),
        ("No;No. RM;Nama;Ruangan;Kamar;No. TT", "- record_number name ward room bed"),
        ("Nama;Bangsal;Ruangan", "name ward room"),
        ("Nama;Nama Keluarga;No. HP Keluarga Pasien", "name contact_1_name contact_1_phone"),
        ("Nama Depan;Nama Keluarga", "given_name family_name"),
        ("Nama;Penanggung Jawab;Hubungan;Alamat", "name contact_1_name contact_1_relation ?"),
        ("Nama;DPJP;No. HP", "name - ?"),
        ("MRN;Nama;DOB;Ward;Phone Anak", "record_number name date_of_birth ward contact_1_phone"),
    ],
)
def test_each_column_fills_the_right_field_or_is_asked_about(headings, expected):
    assert fields(headings) == expected


def test_a_phone_after_an_unknown_column_of_names_is_asked_about():
    with pytest.raises(ChoiceNeeded, match=r"whose these columns are: 'Teléfono' \(#4\), 'Calle'"):
        read("Nombre;Cama;Quién lo cuida;Teléfono;Calle\nAna;1;Eva Gil;111;Mayor")
    assert only("Nombre;Cama;Barthel;Teléfono\nAna;1;60;111").texts["phone"] == "111"


GERMAN = """Bewohnerliste
Name;Vorname;Geb.-Datum;Station;Zimmer;Bett;Allergien;Schlüsselinhaber;Tel. Schlüsselinhaber;Status
von der Heide;Anna;1. März 1940;Linde;12;2;keine;Udo Muster;111;stationär
Muster;Otto;unbekannt;Linde;14;1;k. A.;keiner;;entlassen
frei;;;Linde;15;1;;;;
Gesamt: 2 Bewohner
"""
SPANISH = """Censo
Apellido 1;Apellido 2;Nombre;F. Nac.;Unidad;Hab.;Cama;Alergias;Cónyuge;Móvil cónyuge;Estado
Ejemplo;de la Torre;Ana;1 de marzo de 1940;Olmo;12;2;Ninguna;Luis Gil;111;Ingresada
Smith;no tiene;John;no consta;Olmo;14;1;se desconoce;ninguno;;Alta
;;LIBRE;;Olmo;15;1;;;;
Total de pacientes: 2
"""
INDONESIAN = """Daftar Pasien
Nama Pasien;Tgl. Lahir;Status;Ruangan;Kamar;Bed;Alergi;Nama Anak;No. HP Anak;Status Pasien
Siti Contoh;1 Maret 1940;Kawin;Melati;12;2;Tidak ada;Budi;111;dirawat
Made Contoh;tidak diketahui;Cerai mati;Melati;14;1;belum diketahui;tidak ada;;Sudah pulang
Kosong;;;Melati;15;1;;;;
Jumlah pasien: 2
"""


@pytest.mark.parametrize("reader", ["en", "de", "es", "id"])
@pytest.mark.parametrize(
    ("content", "texts", "note", "contact", "other"),
    [
        (
            GERMAN,
            ["Anna von der Heide", "Linde", "Zimmer 12, Bett 2"],
            "Allergien: keine",
            ("Udo Muster", "Schlüsselinhaber", "111"),
            "Otto Muster",
        ),
        (
            SPANISH,
            ["Ana Ejemplo de la Torre", "Olmo", "Habitación 12, cama 2"],
            "Alergias: Ninguna",
            ("Luis Gil", "Cónyuge", "111"),
            "John Smith",
        ),
        (
            INDONESIAN,
            ["Siti Contoh", "Melati", "Kamar 12, bed 2"],
            "Alergi: Tidak ada",
            ("Budi", "Anak", "111"),
            "Made Contoh",
        ),
    ],
    ids=["de", "es", "id"],
)
def test_a_wards_list_is_read_whoever_reads_it(content, texts, note, contact, other, reader):
    with translation.override(reader):
        (stays, left), report = read(content)
    assert (list(stays.texts.values()), str(stays.born)) == (texts, "1940-03-01")
    assert (stays.notes[0].lines, stays.contacts, stays.discharge) == ([note], (contact,), False)
    assert (left.name, left.discharge) == (other, True)
    assert (left.born, left.notes, left.contacts, report.warnings) == (None, (), (), [])
    assert report.counts["skipped"] == 2


@pytest.mark.parametrize(
    ("headings", "cells", "address"),
    [
        (
            "Hausnr.;Straße;Ort;PLZ",
            "4 a;Lindenweg;Musterort;10115",
            "Lindenweg 4 a, 10115 Musterort",
        ),
        (
            "Tipo de vía;Vía;Nº;Piso;Puerta;C.P.;Localidad",
            "Calle;Mayor;4;2;2;28013;Ejemplo",
            "Calle Mayor 4, Piso 2, Puerta 2, 28013 Ejemplo",
        ),
        (
            "Jalan;No;RT;RW;Kecamatan;Kota",
            "Jl. Melati;4;03;03;-;Contoh",
            "Jl. Melati No. 4, RT 03, RW 03, Contoh",
        ),
    ],
)
def test_an_address_is_written_as_its_language_writes_it(headings, cells, address):
    assert only(f"Name;{headings}\nAda;{cells}").texts["address"] == address


@pytest.mark.parametrize(
    ("cell", "place", "born"),
    [
        ("Bandung, 14 Des 1949", "Bandung", "1949-12-14"),
        ("Kab. Garut 14-12-1949", "Kab. Garut", "1949-12-14"),
        ("Solo/14/12/1949", "Solo", "1949-12-14"),
        ("14 Desember 1949, Solo", "Solo", "1949-12-14"),
        ("14 Desember 1949", None, "1949-12-14"),
        ("Solo", "Solo", "None"),
        ("tidak diketahui", None, "None"),
    ],
)
def test_one_column_may_hold_the_place_and_the_date_of_birth(cell, place, born):
    row = only(f"Nama;Tempat/Tanggal Lahir\nSiti;{cell}")
    assert (row.texts.get("place_of_birth"), str(row.born)) == (place, born)


def test_a_name_that_is_whole_does_not_get_its_part_twice():
    assert only("Name;Vorname\nErna Muster;Erna").name == "Erna Muster"
    assert only("Nombre completo;Apellidos\nAna Ejemplo Gil;Ejemplo Gil").name == "Ana Ejemplo Gil"


def test_the_upper_row_of_a_header_says_whose_each_column_is():
    row = only("Betreuer;;;Bewohner;;\nName;Vorname;Tel;Name;Vorname;Tel\nEk;Udo;2;Muster;Erna;1")
    assert row.texts == {"name": "Erna Muster", "phone": "1"}
    assert row.contacts == (("Udo Ek", "Betreuer", "2"),)


@pytest.mark.parametrize("other", ["Baja", "Alta", ""])
def test_alta_is_asked_about_where_it_may_mean_enrolled(other):
    content = f"Residente;Habitación;Estado\nAna;1;Alta\nEva;2;{other}"
    with pytest.raises(ChoiceNeeded, match=r"more than one thing: 'Estado' \(#3\)"):
        read(content)
    assert read(content, choices=ColumnChoices({"Estado": "status"}))[0][0].discharge
    assert not read(content, choices=ColumnChoices({"Estado": ""}))[0][0].discharge


def test_a_status_after_a_town_is_no_part_of_the_address():
    row = only("Nombre;Ciudad;Estado\nAna;Ejemplo;Egresada")
    assert (row.texts["address"], row.discharge) == ("Ejemplo", True)


@pytest.mark.parametrize("status", ["belum pulang", "rencana pulang", "Entlassung geplant"])
def test_a_discharge_that_is_still_to_come_is_none(status):
    assert not only(f"Nama;Status\nSiti;{status}").discharge


@pytest.mark.parametrize("status", ["verstorben", "Fallecida", "Meninggal dunia"])
def test_a_status_that_says_dead_archives_nobody_and_warns(status):
    (row,), report = read(f"Name;Status\nAda;{status}")
    assert not row.has_died
    assert f"the status is '{status}'. The patient was not archived" in report.warnings[0]


@pytest.mark.parametrize(
    ("heading", "letter", "has_died"),
    [("Verstorben", "J", True), ("Fallecido", "S", True), ("Meninggal", "T", False)],
)
def test_a_letter_for_yes_or_no_counts_only_in_its_own_language(heading, letter, has_died):
    assert only(f"Name;{heading}\nAda;{letter}").has_died is has_died
    assert read(f"Name;Deceased\nAda;{letter}")[1].is_refused


@pytest.mark.parametrize(
    ("header", "wards", "others"),
    [
        (["Name", "Zimmer"], ["Station 3", "Intensivstation"], ["Mitarbeiterliste", "Entlassene"]),
        (["Nombre", "Cama"], ["Planta 2", "Unidad Olmo"], ["Personal", "Altas planta 2"]),
        (["Nama", "Kamar"], ["Ruang Melati", "R. Mawar"], ["Perawat", "Pasien Pulang"]),
    ],
)
def test_a_sheets_name_gives_the_ward_or_leaves_the_sheet_out(header, wards, others):
    def add_sheets(book):
        for title in [*others, *wards]:
            sheet = book.create_sheet(title)
            sheet.append(header)
            sheet.append(["Ada", "1"])

    rows, _ = read(workbook(change=add_sheets))
    assert [row.texts["ward"] for row in rows] == wards
