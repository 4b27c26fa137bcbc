from contextlib import suppress

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st
from siadc09.util import crc

from integrations.dc09.frames import BadFrame, acknowledge, read_frame
from integrations.dc09.reports import HubReport
from tests.integrations.dc09.hub import KEY, frame


def report(received, key=None):
    return HubReport(read_frame(received, key), bool(key), timezone.now())


def wrapped(inside):
    return b"\n%04X%04X%s\r" % (crc(inside), len(inside), inside)


def meaning(data):
    found = report(frame(data, "ADM-CID" if data[0].isdigit() else "SIA-DCS"))
    if found.call is None:
        return "battery" if found.has_low_battery else "nothing"
    return (
        "still so" if found.call.is_follow_up else found.call.signal.alarm or found.call.signal.kind
    )


MEANINGS = {
    "sos": [
        "Nri1/MA03",
        "NQA",
        "Nri01PA1",
        "Nti09:15/id4/HA2",
        "NYT/MA1",
        "MA1",
        "NMR1|NMA2",
        "1100 01 003",
        "1120 00 000",
        "110101003",
        "?!",
    ],
    "fall": ["Nri1/MA03^Fall sensor^"],
    "fire": ["NFA1", "NMA1/FA2", "1110 01 001"],
    "gas": ["NGA1"],
    "inactivity": ["NNA", "1641 01 001", "1102 01 001"],
    "other": ["NUA1", "1150 01 001", "1999 01 001"],
    "still so": ["6100 01 003"],
    "battery": ["NYT", "Nri1/XT4", "1302 00 000", "1384 01 002"],
    "nothing": [
        "NMH03",
        "NMR",
        "NQH",
        "NPR",
        "NRP",
        "NRX",
        "NCL1^MA ROE^",
        "Nri1^HALL^/OP1",
        "NAT",
        "3100 01 003",
        "3302 00 000",
        "1602 00 000",
        "1401 01 001",
    ],
}


def test_each_code_has_its_meaning():
    expected = {data: means for means, codes in MEANINGS.items() for data in codes}
    assert {data: meaning(data) for data in expected} == expected


def test_a_position_is_read_in_degrees_and_minutes():
    fix = report(frame("NMA1", blocks=[b"X000W07.500", b"Y51N30.000"])).call.signal.fix
    assert fix.point == (51.5, -0.125)


def test_a_hex_sequence_and_leading_zeros_are_repeated_as_they_came():
    sent = read_frame(wrapped(b'"SIA-DCS"00AF#0831[#0831|NMA1]'), None)
    assert acknowledge(sent, None, timezone.now()) == wrapped(b'"ACK"00AF#0831[]')


@given(st.integers(1, 9999), st.integers(0x100, 2**48), st.sampled_from([16, 24, 32]))
def test_an_encrypted_frame_says_what_a_plain_one_does(sequence, account, length):
    key = bytes(range(length))
    hidden = report(frame("NMA1", key=key, sequence=sequence, account=account), key).call
    plain = report(frame("NMA1", sequence=sequence, account=account)).call
    assert hidden.tracker == plain.tracker == f"{account:X}"
    assert (hidden.signal.event_id, hidden.signal.facts) == (
        plain.signal.event_id,
        plain.signal.facts,
    )


@given(st.binary(min_size=16, max_size=16))
def test_an_alarm_under_another_key_is_a_call_that_says_so(key):
    facts = report(frame("NMA1", key=KEY), key).call.signal.facts
    assert {"kind": "unverified_key"} in facts


@given(st.integers(9, 45), st.integers(1, 255))
def test_a_damaged_frame_is_refused(place, change):
    damaged = bytearray(frame("Nri1/MA03"))
    damaged[place] ^= change
    with pytest.raises(BadFrame):
        read_frame(bytes(damaged), None)


@given(
    st.sampled_from([b"", b'"SIA-DCS"0001#123[', b'"*ADM-CID"0001#123[']), st.binary(max_size=80)
)
def test_any_bytes_are_read_or_refused(start, rest):
    for received in (rest, wrapped(start + rest)):
        with suppress(BadFrame):
            call = report(received, bytes.fromhex(KEY)).call
            assert call is None or "\\x00" not in repr(call.signal.facts)
