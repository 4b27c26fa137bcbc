from django.conf import settings
from django.utils.translation import gettext as _

from patients.identifiers import IdentifierType
from patients.models import Device
from web.integrations import DeviceKind


def device_kinds() -> list[DeviceKind]:
    gateways = Device.objects.filter(gateway=True, revoked_at=None)
    if not (settings.MAS_TWILIO_AUTH_TOKEN or gateways.exists()):
        return []
    kind = DeviceKind(
        "sms",
        _("A watch or pendant that texts or rings"),
        identifier_type=IdentifierType.PHONE,
        identifier_label=_("Its phone number"),
        identifier_help=_("Of its own SIM card, or of the phone that sends its texts."),
        steps=(
            _(
                "On the device, add the number at which MAS gets texts as an emergency contact. "
                "Whoever runs MAS knows that number."
            ),
            _("Switch on fall detection, and sending the position, if it has them."),
            _(
                "Many watches ring the emergency services before they text. Do not test those. "
                "Send a text from the same number instead."
            ),
        ),
    )
    return [kind]
