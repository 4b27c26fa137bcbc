"""The fields, as senders really write them, and the answer to what cannot be used."""

from datetime import date
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from integrations.hl7 import listener
from integrations.hl7.listener import Flaw, Frame, FrameReader, framed
from integrations.hl7.models import UnusableMessage
from patients.models import Patient
from tests.factories import make_patient
from tests.integrations.hl7.messages import adt, pid, place, pv1, record, reply_to, segment, send

pytestmark = pytest.mark.django_db

WHOLE = adt(
    "A01",
    "EVN|A01|20260304",
    pid(
        f3="9990000018^^^NHS^NH~100^4^M11^H^MR",
        name="Born^Ada^^^^^M~O'Example^Ada^May^^Mrs^^L",
        f11="PO Box 1^^Town^^^^B~1&Elm Road^Flat 2^Town^^AB1 2CD^^H",
        f13="ada@example.org^NET~^PRN^PH^^44^20^79460001",
        f14="020 7946 0002",
        f23="Hull",
    ),
    "NK1|1|Example^Bo|SPO||020 7946 0003",
    "NK1|2|Example^Cy|16||^PRN^CP^^^^^^^^^07700 900004",
    segment("NK1", f2="Example^Di", f5="020 7946 0005", f9="20200101"),
    pv1(),
    "AL1|1|DA|70618^Penicillin||Rash~Wheeze",
    "AL1|2|FA|Nuts \\T\\ seeds",
)


@pytest.mark.parametrize(
    "content",
    [
        WHOLE,
        WHOLE.replace("\r", "\n"),
        "\ufeff" + WHOLE.replace("\r", "\r\n") + "\r\n\r\n",
        WHOLE.replace("\rPV1", "\nPV1").replace("Elm Road", "Elm\nRoad"),
        WHOLE.replace("^~\\&", "^~\\\\&"),
        WHOLE.replace("^~\\&", "^~&"),
        WHOLE.replace("^~\\&", "^~\\&#").replace("|2.5|", "|2.8|"),
        WHOLE.translate(str.maketrans("|^~", "!$*")),
        WHOLE.replace("ADT^A01", "ADT"),
        f"BHS|^~\\&\r{WHOLE}\rOBX|1|ED|{'A' * 500_000}\rBTS|1",
    ],
    ids=range(10),
)
def test_a_whole_admission_however_it_is_written(content):
    assert send(content) == "AA"
    ada = record()
    assert (ada.name, ada.date_of_birth) == ("Ada May O'Example", date(1941, 3, 4))
    assert (ada.address, ada.place_of_birth) == ("1 Elm Road, Flat 2, Town, AB1 2CD", "Hull")
    assert (ada.phones, place()) == (["+442079460001", "020 7946 0002"], ("Elm", "2 B"))
    assert ada.medical_notes == "Allergies: Penicillin (Rash, Wheeze); Nuts & seeds"
    assert list(ada.contacts.values_list("name", "relation", "phone")) == [
        ("Bo Example", "spouse", "020 7946 0003"),
        ("Cy Example", "", "07700 900004"),
    ]


@pytest.mark.parametrize(
    ("charset", "encoding", "sent", "name"),
    [
        ("8859/1", "latin-1", "Müller", "Müller"),
        ("8859/1", "utf-8", "Müller", "Müller"),
        ("8859/2", "iso8859-2", "Łoś", "Łoś"),
        ("UNICODE UTF-8", "utf-8", "Łoś", "Łoś"),
        ("UNICODE", "utf-8", "Łoś", "Łoś"),
        ("ASCII", "cp1252", "Šimek", "Šimek"),
        ("", "ascii", "M\\XC3BC\\ller", "Müller"),
        ("", "ascii", "A\\B\\.sp999999999999\\C\\X00\\", "A\\B C"),
    ],
)
def test_encodings_and_escapes(charset, encoding, sent, name):
    send(adt("A28", pid(name=sent), charset=charset).encode(encoding))
    assert record().name == name


def test_an_empty_field_keeps_and_two_quotation_marks_erase():
    send(WHOLE)
    send(adt("A08", pid(name="", f7="19411304")))
    assert (record().date_of_birth, record().phone) == (date(1941, 3, 4), "+442079460001")
    send(adt("A08", pid(name='""', f7='""', f11='""^""', f13='""')))
    ada = record()
    assert (ada.name, ada.date_of_birth, ada.address, ada.phone) == (
        "Ada May O'Example",
        None,
        "",
        "",
    )


def test_allergies_replace_the_feeds_own_line_and_leave_what_staff_typed():
    make_patient(record_number="100", medical_notes="Takes warfarin.")
    for allergies in (["AL1|1||Nuts"], ["AL1|1||Latex"], []):
        send(adt("A08", pid(), *allergies))
    assert record().medical_notes == "Takes warfarin.\nAllergies: Latex"


@pytest.mark.parametrize(
    ("authority", "identifiers", "number"),
    [
        ("", "1^^^A^SS~2^^^B^PI~3^^^C^MR", "3"),
        ("", "1^^^A^SS~2^^^B^PI", "2"),
        ("", "^^^C^MR~1^^^A^MRN~2", "1"),
        ("b", "3^^^C^MR~2^^^B&1.2.3&ISO", "2"),
        ("1.2.3", "3^^^C^MR~2^^^B&1.2.3&ISO", "2"),
        ("D", "3^^^C^MR", None),
    ],
)
def test_which_identifier_is_the_record_number(settings, authority, identifiers, number):
    settings.MAS_HL7_AUTHORITY = authority
    assert send(adt("A28", pid(f3=identifiers)))[:2] == ("AA" if number else "AE")
    assert Patient.objects.values_list("record_number", flat=True).first() == number


def test_a_detail_that_does_not_fit_holds_up_no_transfer():
    kin = [f"NK1|{n}|Example^Kin{n}" for n in range(21)]
    answer = send(adt("A02", pid(f11="x" * 1001), *kin, pv1()))
    assert (answer[:2], "address" in answer, "contact" in answer) == ("AA", True, True)
    assert place() == ("Elm", "2 B")


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ("", "MSH"),
        ("GET / HTTP/1.1", "MSH"),
        ("MSH|", "MSH-2"),
        ("MSH|^~\\&|PAS", "MSH-9"),
        (adt("", pid()), "no event"),
        (adt("A01", pv1()), "no PID"),
        (adt("A01", pid("")), "PID-3"),
        (adt("A01", pid("000")), "PID-3"),
        (adt("A01", pid(name="")), "PID-5"),
        (adt("A01", pid(), pv1("x" * 101)), "PV1-3"),
        (adt("A01", pid(f11="x" * 70_000)), "65,536"),
        (adt("A17"), "two PID"),
        (adt("A40"), "MRG-1"),
        (adt("A01", mode="T"), "MAS_HL7_ACCEPT"),
        (adt("A01") + "\r" + adt("A02"), "several"),
    ],
    ids=range(15),
)
def test_what_cannot_be_used_gets_ae_with_the_cause_and_is_kept(message, cause):
    assert send(message) == send(message) == f"AE {UnusableMessage.objects.get().cause}"
    assert cause in UnusableMessage.objects.get().cause
    assert not Patient.objects.exists()


def test_a_message_that_was_refused_is_no_repeat_once_the_cause_is_mended(settings):
    training = adt("A01", mode="T")
    send(training)
    settings.MAS_HL7_ACCEPT = ["P", "T"]
    assert (send(training), place()) == ("AA", ("Elm", "2 B"))


def test_the_answer_goes_back_to_the_sender_in_its_version():
    message = adt("A01", control_id="a\\F\\1", mode="", version="2.3").replace("ADT^A01", "ORU^R01")
    header, msa = reply_to(message)
    assert [str(header[n]) for n in (3, 5, 9, 12)] == ["MAS", "PAS", "ACK^R01^ACK", "2.3"]
    assert (str(msa), Patient.objects.count()) == ("MSA|AA|a\\F\\1", 0)


JUNK = st.binary(max_size=4) | st.sampled_from(
    [
        *(bytes([each]) for each in b'|^~\\&\r\n"\0'),
        b'""',
        b"\\X",
        b"\rPID|",
        b"\rMRG|100",
        b"9" * 300,
    ]
)


@settings(max_examples=300)
@given(
    event=st.sampled_from(["A01", "A03", "A08", "A17", "A40", "A47"]),
    edits=st.lists(st.tuples(st.integers(0, len(WHOLE)), st.integers(0, 9), JUNK), max_size=8),
)
def test_a_damaged_message_gets_one_answer_that_names_no_fault_of_mas(event, edits):
    content = WHOLE.replace("A01", event).encode() + b"\rMRG|7"
    for at, cut, junk in edits:
        content = content[:at] + junk + content[at + cut :]
    answer = send(content)
    assert answer[:2] in {"AA", "AE"}
    assert "went wrong" not in answer


@given(cuts=st.lists(st.integers(0, 60), max_size=6), gap=st.sampled_from([b"", b"\n", b"junk\0"]))
def test_frames_are_the_same_however_the_packets_fall(cuts, gap):
    contents = [b"MSH|one\r", b"MSH|two", b"MSH|three"]
    stream, reader = gap + gap.join(map(framed, contents)), FrameReader()
    edges = [0, *sorted(cuts), len(stream) + 60]
    packets = [stream[start:end] for start, end in pairwise(edges)]
    assert [frame for packet in packets for frame in reader.feed(packet)] == [*map(Frame, contents)]


def test_a_frame_that_is_too_large_or_breaks_off_costs_no_other(monkeypatch):
    monkeypatch.setattr(listener, "LARGEST_MESSAGE", 8)
    reader = FrameReader()
    assert [*reader.feed(b"\x0bMSH|large")] == [Frame(b"MSH|large", Flaw.TOO_LARGE)]
    assert [*reader.feed(b"more\x1c\r\x0bMSH|cut" + framed(b"MSH|good"))] == [
        Frame(b"MSH|cut", Flaw.UNFINISHED),
        Frame(b"MSH|good"),
    ]
