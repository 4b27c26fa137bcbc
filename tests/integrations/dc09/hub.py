"""Frames as `siadc09`, another project's implementation, makes them."""

from siadc09.account import Account
from siadc09.message import Message
from siadc09.xdata import Data

KEY = "00112233445566778899aabbccddeeff"


def frame(data="", its_type="SIA-DCS", *, key=None, sequence=7, at=None, blocks=(), account=0x831):
    content = f"#{account:04X}|{data}".encode() if data else b""
    config = {"idtoken": its_type, "data": Data(content), "xdata": [Data(b) for b in blocks]}
    return Message(Account(acct=account, key=key), config).encode(sequence, at)
