"""Messages that were refused for a name. Until staff have looked, either bed may be right."""

from collections.abc import Iterable
from dataclasses import replace

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts import access_log
from accounts.models import User
from database import sql
from integrations.hl7.adt import OFF_THE_WARD, WITH_MRG, Effect, PatientNews, read_news
from integrations.hl7.messages import RawMessage, Unusable
from integrations.hl7.models import AppliedMessage, Doubt, UnusableMessage
from integrations.hl7.updates import NameInDoubt, apply_news, identify, remember_name
from integrations.hl7.visits import Visits
from patients.changes import LONGEST, ChangeRefused, PatientChange
from patients.matching import find_patient
from patients.models import Patient
from patients.wards import find_ward
from tracks.patient_changes import save_patient, update_patient
from tracks.rules import ActionRefused

PLACE_IN_THE_LOG = "HL7 message"


def open_doubts() -> QuerySet[Doubt]:
    """The oldest first. A message that has been accepted since is in no doubt."""
    accepted = AppliedMessage.objects.values("digest")
    doubts = Doubt.objects.filter(is_someone_else=False)
    return doubts.exclude(digest__in=accepted, patient__disputed_ward="").order_by("pk")


def raise_doubts(digest: str, news: Iterable[PatientNews]) -> None:
    """For a message that was just refused. The other patient of a swap was not moved either."""
    for position, each in enumerate(news):
        _raise_doubt(digest, position, each)


def _raise_doubt(digest: str, position: int, news: PatientNews) -> None:
    try:
        patient, name, differs = identify(news)[0], news.name, False
    except NameInDoubt as refusal:
        patient, name, differs = refusal.patient, refusal.name, True
    if patient is None:
        return
    patient = _lock(patient.pk)
    known, visits = Doubt.objects.filter(patient=patient), Visits(patient)
    is_in_a_bed = news.effect not in OFF_THE_WARD and visits.is_moved_by(news)
    ward, bed = visits.place(news) if is_in_a_bed else ("", "")
    is_elsewhere = is_in_a_bed and not _is_in(patient, ward, bed)
    said = {
        "name": name,
        # MRG has no birth date.
        "date_of_birth": news.details.date_of_birth if name == news.name else None,
        "ward": ward[: LONGEST["ward"]],
        "bed": bed,
    }
    is_settled = known.filter(is_someone_else=True, **said).exists()
    if (differs or is_elsewhere) and not known.filter(digest=digest).exists():
        known.create(
            patient=patient,
            digest=digest,
            position=position,
            is_elsewhere=is_elsewhere,
            is_merge=bool(news.former_number),
            is_someone_else=is_settled,
            **said,
        )
        _show_dispute(patient.pk)


@transaction.atomic
def settle_as_someone_else(doubt: Doubt, *, by: User) -> None:
    """Raises `ActionRefused` if it is settled already."""
    _of_same_person(doubt).update(is_someone_else=True)
    access_log.record(by, access_log.Action.CHANGED, [doubt.patient_id], PLACE_IN_THE_LOG)
    _show_dispute(doubt.patient_id)


@transaction.atomic
def settle_as_same_person(doubt: Doubt, *, by: User) -> bool:
    """Remember the name, and apply its messages in the order in which they came.

    False if one of them is not kept whole. Raises `ActionRefused`, with nothing changed.
    """
    doubts = list(_of_same_person(doubt))
    patient = _lock(doubt.patient_id)
    if doubt.name:
        remember_name(patient, doubt.name, by=by)
    access_log.record(by, access_log.Action.CHANGED, [patient.pk], PLACE_IN_THE_LOG)
    # First, because applying one message moves the patient after the next one came.
    kept = [_kept_news(each) for each in doubts]
    try:
        for each, news in zip(doubts, kept, strict=True):
            each.delete()
            if news:
                _apply_message(each.digest, news, by)
            elif is_disputed(patient, each):
                _apply_bed(each, by)
    except (Unusable, ChangeRefused) as refusal:
        raise ActionRefused(
            _("The message cannot be used. %(cause)s") % {"cause": refusal}
        ) from refusal
    _show_dispute(patient.pk)
    return all(kept)


def _of_same_person(doubt: Doubt) -> QuerySet[Doubt]:
    """It locks the patient, so that of two colleagues only the first settles it."""
    same = open_doubts().filter(
        patient=_lock(doubt.patient_id), name=doubt.name, date_of_birth=doubt.date_of_birth
    )
    if not same.filter(pk=doubt.pk).exists():
        raise ActionRefused(already_settled())
    return same


def already_settled() -> str:
    return _("This was settled already. Your answer changed nothing.")


def _kept_news(doubt: Doubt) -> list[PatientNews]:
    """Empty unless the whole message is kept, and its number is still the patient's."""
    kept = UnusableMessage.objects.filter(digest=doubt.digest).first()
    message = RawMessage(kept.text.encode() if kept else b"", "utf-8")
    if message.digest != doubt.digest:
        return []
    try:
        news = read_news(message, heard_at=doubt.at)
    except Unusable:
        # A setting has changed since.
        return []
    own = news[doubt.position]
    if doubt.patient not in map(find_patient, (own.number, own.former_number)):
        return []
    return [_unless_overtaken(each, doubt) for each in news]


def _unless_overtaken(news: PatientNews, doubt: Doubt) -> PatientNews:
    """A patient who was moved after the message came stays where they are."""
    patient, visit = find_patient(news.number), news.encounter
    if not (patient and _has_moved_since(patient, doubt)) or news.effect in WITH_MRG:
        return news
    is_there = news.effect not in OFF_THE_WARD and _is_in(patient, visit.ward, visit.bed)
    return news if is_there else replace(news, effect=Effect.DETAILS)


def _apply_message(digest: str, news: list[PatientNews], by: User) -> None:
    """All of it but the part of a patient who is still in doubt, or who is someone else."""
    is_whole = True
    for position, each in enumerate(news):
        theirs = Doubt.objects.filter(digest=digest, position=position)
        if theirs.filter(is_someone_else=True).exists():
            is_whole = False
            continue
        try:
            apply_news(each, by=by)
        except NameInDoubt:
            is_whole = False
            _raise_doubt(digest, position, each)
        else:
            for doubt in theirs:
                doubt.delete()
                _show_dispute(doubt.patient_id)
    if is_whole:
        sql.insert_unless_taken(AppliedMessage(digest=digest))
        UnusableMessage.objects.filter(digest=digest).delete()


def _apply_bed(doubt: Doubt, by: User) -> None:
    """What the page showed is all that is left of the message."""
    texts = {"name": doubt.name, "ward": doubt.ward, "bed": doubt.bed}
    change = PatientChange(texts, date_of_birth=doubt.date_of_birth)
    update_patient(doubt.patient, change, by=by)


def _show_dispute(patient_id: int) -> None:
    """Put the latest bed that is in doubt on the record, and so on their alerts and the desk."""
    patient = _lock(patient_id)
    latest = open_doubts().filter(patient=patient, is_elsewhere=True).last()
    ward, bed = (latest.ward, latest.bed) if latest and is_disputed(patient, latest) else ("", "")
    if (ward, bed) != (patient.disputed_ward, patient.disputed_bed):
        save_patient(patient, {"disputed_ward": ward, "disputed_bed": bed}, by=None)


def is_disputed(patient: Patient, doubt: Doubt) -> bool:
    return doubt.is_elsewhere and not _has_moved_since(patient, doubt)


def _has_moved_since(patient: Patient, doubt: Doubt) -> bool:
    return patient.ward_changed_at is not None and patient.ward_changed_at > doubt.at


def _is_in(patient: Patient, ward: str, bed: str) -> bool:
    is_on_it = patient.ward is not None and find_ward(ward) == patient.ward
    return is_on_it and bed in {"", patient.bed}


def _lock(patient_id: int) -> Patient:
    return Patient.objects.select_for_update(no_key=True).get(pk=patient_id)
