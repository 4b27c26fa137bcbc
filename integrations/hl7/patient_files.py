"""What `exchange.importer.job` asks of an integration that has a kind of patient file."""

import re
from typing import IO, Any

from exchange.report import Report

# In any encoding, and after any of a capture's framing.
START = re.compile(rb"[\s\x1c\xef\xbb\xbf\xfe\xff]*(MSH|FHS|BHS)[^\w\s,;\"][^\w\s]{2}")


def recognises(file: IO[bytes]) -> bool:
    file.seek(0)
    return START.match(file.read(256).replace(b"\0", b"")) is not None


def import_file(file: IO[bytes], **options: Any) -> Report:
    # Here, so that no other import loads the parser.
    from integrations.hl7.files import import_messages

    return import_messages(file, **options)
