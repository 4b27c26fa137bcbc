"""What Twilio says in a phone call. It must be told the language, or it reads all as English."""

from xml.sax.saxutils import escape

from django.conf import settings
from django.utils.formats import get_format


def say(*texts: str) -> str:
    """As TwiML, in the installation's language."""
    voice = get_format("VOICE", lang=settings.MAS_LANGUAGE)
    opening = f'<Say language="{voice}">' if voice else "<Say>"
    return f"<Response>{''.join(f'{opening}{escape(text)}</Say>' for text in texts)}</Response>"
