"""Who is on duty now, and where nobody is."""

from dataclasses import dataclass

from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from escalation import duty
from escalation.models import Delivery, Responder, Step, Whom
from patients.models import Ward
from tracks import page_errors
from tracks.terms import EMERGENCY_KINDS


@dataclass(frozen=True)
class RosterLine:
    responder: Responder
    can_be_paged: bool
    latest: Delivery | None

    @property
    def fault(self) -> str:
        user = self.responder.user
        if user and any(phone.ended_at for phone in user.push_subscriptions.all()):
            return _("Alerts on their phone have stopped. They must turn them on again.")
        if not self.can_be_paged:
            return _("No way to send a message is set up.")
        if self.latest and self.latest.error not in {
            "",
            page_errors.PUSH_ENDED,
            page_errors.NO_WAY,
        }:
            return str(self.latest)
        return ""


@dataclass(frozen=True)
class Cover:
    """Of one ward, or of the community."""

    name: str
    on_duty: list[RosterLine]
    is_asked_by_a_step: bool

    @property
    def has_nobody(self) -> bool:
        return not any(line.can_be_paged for line in self.on_duty)


def lines_of(responders: QuerySet[Responder]) -> list[RosterLine]:
    listed = list(duty.with_details(responders))
    sent = Delivery.objects.filter(responder__in=listed).exclude(state=Delivery.State.CANCELLED)
    last_ids = sent.values("responder").annotate(last=Max("pk")).values("last")
    latest = {each.responder_id: each for each in Delivery.objects.filter(pk__in=last_ids)}
    return [
        RosterLine(responder, bool(its.urls), latest.get(responder.pk))
        for responder, its in zip(listed, duty.duties_of(listed), strict=True)
    ]


def covers_of(lines: list[RosterLine], wards: list[Ward], *, community: bool) -> list[Cover]:
    """Those with nobody come first."""
    steps = list(Step.objects.filter(responders=Whom.ON_DUTY))
    working = [line for line in lines if line.responder.is_on_duty]

    def is_asked(ward: str) -> bool:
        return any(step.covers(kind, ward) for step in steps for kind in EMERGENCY_KINDS)

    covers = [
        Cover(w.name, [x for x in working if w in x.responder.wards.all()], is_asked(w.name))
        for w in wards
    ]
    if community:
        wardens = [line for line in working if line.responder.community]
        covers.append(Cover(_("Community"), wardens, is_asked("")))
    return sorted(covers, key=lambda cover: not cover.has_nobody)
