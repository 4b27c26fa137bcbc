"""Where an access happened, named as on screen. The log stores a key, which never changes."""

import re

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django_stubs_ext import StrOrPromise

NAMES: dict[str, StrOrPromise] = {
    "the desk": pgettext_lazy("the page of open alerts", "Desk"),
    "the list of alerts|alerts": _("Alerts"),
    "alert": _("Alert"),
    r"alert (?P<id>\d+)": _("Alert %(id)s"),
    r"assign alert (?P<id>\d+)": _("Assign alert %(id)s"),
    "ward": _("Ward"),
    "report": _("Reports"),
    "texts": _("Other texts"),
    "change of shift": _("Change of shift"),
    "hand-over": _("Hand over"),
    # Patients
    "list of patients|patients|patient": _("Patients"),
    "patient page|patient record": pgettext_lazy("a patient’s record", "Record"),  # noqa: RUF001
    "patient form": _("Edit a patient"),
    "home position": _("Home position"),
    "archive": _("Archive this patient"),
    "restore": _("Restore"),
    "erase": _("Erase"),
    "merge": _("Merge two records"),
    r"merge of (?P<other>\d+) into (?P<kept>\d+)": _("Merge patient %(other)s into %(kept)s"),
    r"merge of (?P<other>\d+) into (?P<kept>\d+), to wait": _(
        "Merge patient %(other)s into %(kept)s later"
    ),
    "cancel merge": _("Do not merge"),
    "import": _("Import patients"),
    "export of patients": _("Export of patients"),
    "export of alerts": _("Export of alerts"),
    "HL7 message": _("HL7 message"),
    # Devices
    "devices": _("Devices"),
    "device|device form": _("Device"),
    "new device": _("Add a device"),
    "pairing link": _("New pairing link"),
    "device test": _("Device tests"),
    "hand on device": _("Give a device to another patient"),
    "revoke device": _("Revoke this device"),
    # Responders
    "responders": _("Responders"),
    r"keyholder (?P<id>\d+)": _("Keyholder %(id)s"),
    r"link of responder (?P<id>\d+), alert (?P<alert>\d+): (?P<name>.*)": _(
        "Link of responder %(id)s, alert %(alert)s: %(name)s"
    ),
}
SITES: dict[str, StrOrPromise] = {"API": "API", "admin": _("Admin")}


def name_of(where: str) -> str:
    """A command, such as `mas backup`, is shown as it is."""
    site, _colon, page = where.partition(": ")
    if site in SITES:
        return f"{SITES[site]}: {name_of(page)}"
    for pattern, name in NAMES.items():
        if found := re.fullmatch(pattern, where):
            return str(name) % found.groupdict()
    return where
