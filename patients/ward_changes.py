"""What an administrator does to wards. Each raises `ValidationError`."""

from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError, models, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from patients.models import Patient, SearchWord
from patients.text import ward_key
from patients.wards import Ward, WardSpelling, find_ward, on_wards, wards_changed

MOST_ALIASES = 100
BATCH = 500


def check_names(ward: Ward, name: str, aliases: Iterable[str]) -> None:
    for field, texts in {"name": [name], "aliases": aliases}.items():
        for text in texts:
            if not ward_key(text):
                raise ValidationError({field: _("A name needs a letter or a number.")})
            if (other := find_ward(text)) and other.pk != ward.pk:
                message = _(
                    "“%(name)s” already means %(ward)s. To make one ward of two, merge them."
                )
                raise ValidationError({field: message % {"name": text, "ward": other}})


@transaction.atomic
def save_ward(ward: Ward) -> Ward:
    """After a rename the old name is an alias, because other systems will go on sending it."""
    check_names(ward, ward.name, ward.aliases)
    old = Ward.objects.select_for_update(no_key=True).filter(pk=ward.pk or 0).first()
    is_renamed = old is not None and old.name != ward.name
    _set_aliases(ward, [*ward.aliases, old.name] if old and is_renamed else ward.aliases)
    renamed = _respell(ward, ward.name) if is_renamed else {}
    _drop_unnamed_spellings(ward)
    wards_changed.send(Ward, renamed=renamed)
    return ward


@transaction.atomic
def merge_wards(survivor: Ward, other: Ward) -> None:
    """All that is `other`'s goes to `survivor`, and its names become aliases."""
    if survivor.pk == other.pk:
        raise ValidationError(_("A ward cannot be merged with itself."))
    for ward in sorted([survivor, other], key=lambda ward: ward.pk):
        ward.refresh_from_db(from_queryset=Ward.objects.select_for_update())
    renamed = _respell(other, survivor.name)
    # The hidden ones are the tables of many-to-many fields, in any package.
    for relation in Ward._meta.get_fields(include_hidden=True):
        if isinstance(relation, models.ManyToOneRel):
            _move_rows(relation.field, other, survivor)
    _set_aliases(survivor, [*survivor.aliases, *other.names])
    other.delete()
    wards_changed.send(Ward, renamed=renamed)


def obstacle_to_deleting(ward: Ward) -> str:
    if Patient.objects.filter(on_wards([ward]), deleted_at=None).exists():
        return _("Patients are on %(ward)s. Move them, or merge it into another.") % {"ward": ward}
    return ""


@transaction.atomic
def delete_ward(ward: Ward) -> None:
    if obstacle := obstacle_to_deleting(ward):
        raise ValidationError(obstacle)
    ward.delete()
    wards_changed.send(Ward, renamed={})


def _set_aliases(ward: Ward, aliases: list[str]) -> None:
    by_key = {ward_key(ward.name): ward.name}
    for alias in aliases:
        by_key.setdefault(ward_key(alias), alias)
    ward.aliases = list(by_key.values())[1:]
    ward.save()


def _drop_unnamed_spellings(ward: Ward) -> None:
    """Patients who are on an alias that has been taken away are on a ward of their own."""
    dropped = ward.spellings.exclude(key__in=[ward_key(name) for name in ward.names])
    in_use = Patient.objects.filter(ward__in=dropped.values("text"))
    texts = list(in_use.order_by("ward").values_list("ward", flat=True).distinct())
    dropped.delete()
    WardSpelling.learn(texts)


def _respell(ward: Ward, name: str) -> dict[str, str]:
    """Give its records this name. Returns what `wards_changed` calls `renamed`."""
    to_do = Patient.objects.filter(on_wards([ward])).exclude(ward=name).order_by("pk")
    while patients := list(to_do.select_for_update(no_key=True)[:BATCH]):
        for patient in patients:
            patient.ward = name
            patient.tidy()
        # Not `ward_changed_at`: nobody has moved.
        to_do.filter(pk__in=[p.pk for p in patients]).update(ward=name, updated_at=timezone.now())
        Patient.objects.bulk_update(patients, ["search_text"])
        SearchWord.objects.filter(patient__in=patients).delete()
        SearchWord.objects.bulk_create(
            SearchWord(patient=p, word=word) for p in patients for word in p.searchable_words()
        )
    return dict.fromkeys(ward.spellings.values_list("key", flat=True), name)


def _move_rows(field: Any, other: Ward, survivor: Ward) -> None:
    rows = field.model._default_manager
    for pk in list(rows.filter(**{field.name: other}).values_list("pk", flat=True)):
        try:
            with transaction.atomic():
                rows.filter(pk=pk).update(**{field.name: survivor})
        except IntegrityError:
            # Someone who had both wards.
            rows.filter(pk=pk).delete()
