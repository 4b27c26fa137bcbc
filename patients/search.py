"""Finding patients."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from django.db import connection
from django.db.models import BooleanField, Exists, OuterRef, Q, QuerySet
from django.db.models.expressions import RawSQL

from accounts.models import User
from patients.models import Patient, SearchWord
from patients.text import spelled_both_ways

MOST_TERMS = 8


def find_patients(
    query: str = "", *, archived: bool = False, visible_to: User | None = None
) -> QuerySet[Patient]:
    patients = Patient.objects.visible_to(visible_to).filter(deleted_at__isnull=not archived)
    return matching(patients, query).prefetch_related("ward").order_by("sort_name", "id")


def matching(patients: QuerySet[Patient], query: str) -> QuerySet[Patient]:
    """Those with this name, record number, ward or phone.

    Every term must begin a word. Only when that finds nobody do the insides of words and the
    address count too. Müller finds Muller and Mueller, and either finds Müller.
    """
    if not query.strip():
        return patients
    terms = sorted(spelled_both_ways(query), key=lambda term: (-len(term[0]), term))[:MOST_TERMS]
    if not terms:
        return patients.none()
    # The longest term is likely the rarest, so the others are checked only on those that it finds.
    own_words = SearchWord.objects.filter(patient=OuterRef("pk"))
    others = (Exists(own_words.filter(_begins_with(term))) for term in terms[1:])
    by_beginning = patients.filter(_has_word(_begins_with(terms[0])), *others)
    if by_beginning.exists():
        return by_beginning
    return patients.filter(reduce(or_, map(_contains_all, set(zip(*terms, strict=True)))))


def forget_old_text() -> None:
    """SQLite's index keeps the pieces of replaced text until it is rewritten."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("INSERT INTO patients_trigrams (patients_trigrams) VALUES ('optimize')")


def _contains_all(terms: Sequence[str]) -> Q:
    # A national number starts with a 0 that the stored international one lacks.
    parts = [term.lstrip("0") or term for term in terms]
    return Q(*(Q(search_text__contains=part) for part in parts), _has_trigrams(parts))


def _has_trigrams(parts: list[str]) -> Q:
    """Spares reading every patient, by the index that migration 0002 makes."""
    trigrams = sorted({part[at : at + 3] for part in parts for at in range(len(part) - 2)})
    if not trigrams:
        return Q()
    if connection.vendor == "sqlite":
        # A word has only letters and digits, so none can end its quotes.
        every = " ".join(f'"{trigram}"' for trigram in trigrams)
        return Q(pk__in=RawSQL("SELECT rowid FROM patients_trigrams(%s)", [every]))
    return Q(RawSQL("patients_trigrams(search_text) @> %s", [trigrams], BooleanField()))


def _has_word(condition: Q) -> Q:
    return Q(pk__in=SearchWord.objects.filter(condition).values("patient_id"))


def _begins_with(spellings: tuple[str, str]) -> Q:
    return reduce(or_, map(_has_prefix, set(spellings)))


def _has_prefix(term: str) -> Q:
    if connection.vendor == "sqlite":
        # SQLite's LIKE ignores case, and so cannot use the index.
        return Q(word__gte=term, word__lt=term + "\U0010ffff")
    return Q(word__startswith=term)
