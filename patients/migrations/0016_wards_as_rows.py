"""Patients, alerts and steps point to their ward. No step covers more, and nobody sees more."""

from collections import defaultdict
from typing import Any

from django.db import migrations
from django.db.models import Count, OuterRef, Subquery
from django.utils import timezone

from patients.migrations._ward_keys import first_key, second_key
from patients.text import natural_key

WITH_WARD_TEXT = ("patients.Patient", "tracks.Track", "escalation.Step")
COMMUNITY = "community"


def convert(apps: Any, editor: Any) -> None:
    ward_of = _find_wards(apps)
    spellings = apps.get_model("patients", "WardSpelling").objects
    spellings.all().delete()
    spellings.bulk_create(spellings.model(text=text, ward=ward) for text, ward in ward_of.items())
    its_ward = Subquery(spellings.filter(text=OuterRef("ward_text")).values("ward"))
    patients, tracks, steps = (apps.get_model(label).objects for label in WITH_WARD_TEXT)
    patients.exclude(ward_text="").update(ward=its_ward)
    tracks.exclude(ward_text="").update(ward=its_ward, raised_on=its_ward)
    _point_steps(steps, ward_of)
    _begin_stays(apps)
    _place_devices(apps)


def _find_wards(apps: Any) -> dict[str, Any]:
    """The ward of every text that names one, under the rule that tells more wards apart."""
    wards, keys = (apps.get_model("patients", name).objects for name in ("Ward", "WardKey"))
    ward_of = {name: ward for ward in wards.order_by("pk") for name in [ward.name, *ward.aliases]}
    by_new_key = {second_key(name): ward for name, ward in ward_of.items()}
    by_old_key = {first_key(name): ward for name, ward in ward_of.items()}
    for text in _texts(apps):
        old, new = first_key(text), second_key(text)
        if old and new not in by_new_key:
            name, whole = text, by_old_key.get(old)
            if new == COMMUNITY and not _has_patients(apps, text):
                # Such a step paged nobody, and a ward of that very name would hide the community.
                name = f"{text} (no such ward)"
            ward = wards.create(name=name, sort_key=natural_key(new), from_upgrade="made")
            if whole:
                _split(whole, ward)
            by_new_key[new], by_old_key[old] = ward, whole or ward
        if old:
            ward_of[text] = by_new_key[new]
    names = {second_key(n): ward for ward in wards.all() for n in [ward.name, *ward.aliases]}
    keys.bulk_create(keys.model(key=key, ward=ward) for key, ward in names.items())
    for ward in wards.all():
        wards.filter(pk=ward.pk).update(sort_key=natural_key(second_key(ward.name)))
    return ward_of


def _texts(apps: Any) -> list[str]:
    """The commonest first, so that a new ward gets its usual spelling."""
    texts = []
    for label in WITH_WARD_TEXT:
        named = apps.get_model(label).objects.values_list("ward_text").annotate(count=Count("pk"))
        texts += [text for text, _count in named.order_by("-count", "ward_text")]
    return [
        *texts,
        *apps.get_model("patients", "WardSpelling").objects.values_list("text", flat=True),
    ]


def _has_patients(apps: Any, text: str) -> bool:
    return bool(apps.get_model("patients", "Patient").objects.filter(ward_text=text).exists())


def _split(whole: Any, part: Any) -> None:
    part.staff.set(whole.staff.all())
    part.responders.set(whole.responders.all())
    part.split_from = whole
    for ward in (whole, part):
        ward.from_upgrade = "split"
        ward.save()


def _point_steps(steps: Any, ward_of: dict[str, Any]) -> None:
    """A step for a ward that was split gets a copy for each other part."""
    parts = defaultdict(set)
    for ward in ward_of.values():
        parts[getattr(ward, "split_from", ward)].add(ward)
    for step in list(steps.order_by("pk")):
        if ward := ward_of.get(step.ward_text):
            steps.filter(pk=step.pk).update(ward=ward)
            for other in sorted(
                parts[getattr(ward, "split_from", ward)] - {ward}, key=lambda w: w.pk
            ):
                step.pk, step.ward = None, other
                step.save(force_insert=True)


def _begin_stays(apps: Any) -> None:
    stays, now = apps.get_model("patients", "Stay").objects, timezone.now()
    heard = apps.get_model("hl7", "Stay").objects.order_by("updated_at")
    dead = heard.filter(has_died=True).values("patient")
    archived = apps.get_model("patients", "Patient").objects.exclude(deleted_at=None)
    archived.filter(pk__in=dead).update(has_died=True)
    visits = dict(heard.values_list("patient", "visit_number"))
    inpatients = apps.get_model("patients", "Patient").objects.filter(
        ward__isnull=False, merged_into=None
    )
    fields = "pk", "ward", "bed", "ward_changed_at"
    stays.bulk_create(
        (
            stays.model(
                patient_id=pk,
                ward_id=ward,
                bed=bed,
                since=min(since or now, now),
                visit_number=visits.get(pk, ""),
            )
            for pk, ward, bed, since in inpatients.order_by("pk").values_list(*fields)
        ),
        batch_size=500,
    )


def _place_devices(apps: Any) -> None:
    devices, tracks = (
        apps.get_model("patients", "Device").objects,
        apps.get_model("tracks", "Track").objects,
    )
    hubs = devices.filter(identifier_type="account", patient__isnull=False)
    devices.exclude(pk__in=hubs).update(at_home=False)
    hubs.filter(patient__ward=None).update(at_home=True)
    tracks.filter(device__in=devices.exclude(place="")).update(site="button")
    calling = tracks.filter(finished_at=None)
    calling.filter(device__in=hubs.filter(at_home=True), ward=None).update(site="home")
    calling.filter(device__in=hubs.filter(at_home=None)).update(site="hub")


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0015_stays_and_ward_keys"),
        ("tracks", "0012_own_ward_and_record"),
        ("escalation", "0007_step_ward_row"),
        ("hl7", "0001_initial"),
    ]

    operations = [migrations.RunPython(convert, migrations.RunPython.noop)]
