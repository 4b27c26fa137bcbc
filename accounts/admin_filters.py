"""A filter for the admin's lists, in words that say more than Django's "Empty" and "Not empty"."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _


class RevokedFilter(admin.SimpleListFilter):
    title, parameter_name = _("status"), "status"
    ended_at, ended = "revoked_at", _("Revoked")

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("current", _("Current")), ("ended", self.ended)]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() is None:
            return queryset
        return queryset.filter(**{f"{self.ended_at}__isnull": self.value() == "current"})


class ArchivedFilter(RevokedFilter):
    ended_at, ended = "deleted_at", _("Archived")
