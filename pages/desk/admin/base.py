from collections.abc import Callable
from typing import Any, cast

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest

from accounts import access_log
from accounts.models import User
from tracks.rules import ActionRefused


def administrator(request: HttpRequest) -> User:
    return cast(User, request.user)


class HistoryAdmin(admin.ModelAdmin[Any]):
    """For records that are part of a patient's history: never deleted, and every look is logged."""

    patient_id_field = "patient_id"
    show_full_result_count = False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        record = super().get_object(request, object_id, from_field)
        if record:
            self.log_access(request, access_log.Action.VIEWED, record)
        return record

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listing = super().get_changelist_instance(request)
        self.log_access(request, access_log.Action.VIEWED, *listing.result_list)
        return listing

    def get_search_fields(self, request: HttpRequest) -> Any:
        # Django's autocomplete would list names with no log entry. Without these it answers 404.
        is_autocomplete = (
            request.resolver_match and request.resolver_match.url_name == "autocomplete"
        )
        return () if is_autocomplete else super().get_search_fields(request)

    def log_access(self, request: HttpRequest, action: access_log.Action, *records: Any) -> None:
        ids = (getattr(record, self.patient_id_field) for record in records)
        access_log.record(
            administrator(request), action, ids, f"admin: {self.opts.verbose_name_raw}"
        )

    def apply(
        self, request: HttpRequest, records: QuerySet[Any], change: Callable[..., None], done: str
    ) -> None:
        changed = 0
        for record in records:
            try:
                change(record, by=administrator(request))
                changed += 1
            except ActionRefused as refusal:
                self.message_user(request, f"{record}: {refusal}", messages.WARNING)
        self.message_user(request, done % {"count": changed})
