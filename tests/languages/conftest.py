import pytest

from tests.escalation.conftest import after, clock, receiver, sender  # noqa: F401
from tests.factories import make_device, make_patient
from tests.harness import messages
from tests.languages import made_up


@pytest.fixture(scope="session")
def source_messages():
    return messages.extract()


@pytest.fixture(scope="session")
def made_up_catalogues(source_messages, tmp_path_factory):
    folder = tmp_path_factory.mktemp("locale")
    made_up.write_catalogues(folder, source_messages)
    return folder


@pytest.fixture
def in_made_up_language(settings, made_up_catalogues):
    """It is the installation's."""
    settings.LOCALE_PATHS = [made_up_catalogues, *settings.LOCALE_PATHS]
    settings.FORMAT_MODULE_PATH = [made_up.__name__, *settings.FORMAT_MODULE_PATH]
    settings.LANGUAGES = [*settings.LANGUAGES, (made_up.CODE, made_up.made_up("Made up"))]
    settings.MAS_LANGUAGE = made_up.CODE


@pytest.fixture
def pendant(db):
    """Its wearer's record has no Latin letters, so any on a page are MAS's own."""
    patient = make_patient(
        "Ελένη Δοκιμή",
        ward="Γάμμα 3",
        bed="7",
        phone="+44 20 7946 0001",
        medical_notes="Βαρφαρίνη",
        access_notes="Κωδικός 4417",
        contacts=[{"name": "Νίκος", "relation": "Γιος", "phone": "+44 20 7946 0002"}],
    )
    return make_device(patient, "Μενταγιόν")
