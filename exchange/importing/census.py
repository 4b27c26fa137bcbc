"""A file that lists everyone on its wards, so that whoever it lacks has left."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from django.utils.translation import gettext as _

from exchange.report import ChoiceNeeded, quote
from patients.models import Patient, WardSpelling
from patients.words import ward_key


class Absentees(NamedTuple):
    ward: str
    ids: list[int]
    on_ward: int


def ward_names() -> list[str]:
    named = Patient.objects.filter(ward__gt="").order_by("ward")
    return list(named.values_list("ward", flat=True).distinct())


def find_absentees(wards: Iterable[str], listed: Collection[object]) -> list[Absentees]:
    meant = dict(WardSpelling.objects.values_list("key", "ward__key"))

    def ward_of(name: str) -> str:
        return meant.get(ward_key(name), ward_key(name))

    keys = set(map(ward_of, wards))
    names = [name for name in ward_names() if ward_of(name) in keys]
    on_ward: dict[str, list[tuple[str, int]]] = defaultdict(list)
    current = Patient.objects.filter(ward__in=names, deleted_at=None).order_by("pk")
    for name, pk in current.values_list("ward", "pk"):
        on_ward[ward_of(name)].append((name, pk))
    return [
        Absentees(people[0][0], [pk for _name, pk in people if pk not in listed], len(people))
        for people in on_ward.values()
    ]


def refuse_if_cut_short(absentees: Absentees, leaving: int) -> None:
    if leaving > 1 and 2 * leaving > absentees.on_ward:
        message = _(
            "%(count)s of the %(all)s patients on %(ward)s are not in the file, and would leave "
            "the ward. The file may have been cut short."
        )
        values = {"count": leaving, "all": absentees.on_ward, "ward": quote(absentees.ward)}
        raise ChoiceNeeded(message % values, "force")
