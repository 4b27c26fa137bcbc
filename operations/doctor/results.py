"""The one list of checks, and running it."""

from collections.abc import Callable
from dataclasses import dataclass

from django.db import Error as DatabaseError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from operations.doctor import checks
from operations.doctor.checks import Obstacle, Obstacles

Check = tuple[StrOrPromise, Callable[[], Obstacles]]

OF_SETTINGS: list[Check] = [
    ("HTTPS", checks.https),
    (gettext_lazy("Time zone"), checks.time_zone),
    (gettext_lazy("Help number"), checks.help_number),
]
OF_DATABASE: Check = (gettext_lazy("Database"), checks.database)
OF_RECORDS: list[Check] = [
    (gettext_lazy("Server"), checks.running),
    (gettext_lazy("Administrator"), checks.administrator),
    (gettext_lazy("Not a demo"), checks.no_demo),
    (gettext_lazy("Escalation"), checks.escalation),
    (gettext_lazy("Device tests"), checks.tested_devices),
    (gettext_lazy("Backups"), checks.backup),
]


@dataclass(frozen=True)
class CheckResult:
    title: StrOrPromise
    obstacles: list[Obstacle] | None
    """None: it was not checked."""

    @property
    def has_passed(self) -> bool:
        return self.obstacles == []

    @property
    def verdict(self) -> str:
        if self.obstacles is None:
            return _("Not checked")
        return _("To do") if self.obstacles else _("OK")


def examine() -> list[CheckResult]:
    results = [_run(check) for check in [*OF_SETTINGS, OF_DATABASE]]
    if results[-1].has_passed:
        return results + [_run(check) for check in OF_RECORDS]
    return results + [CheckResult(title, None) for title, _check in OF_RECORDS]


def summary(results: list[CheckResult]) -> str:
    passed = sum(result.has_passed for result in results)
    if passed == len(results):
        return _("All checks passed.")
    words = _("MAS is not ready for real use. Checks passed: %(passed)s of %(all)s.")
    return words % {"passed": passed, "all": len(results)}


def _run(check: Check) -> CheckResult:
    title, find = check
    try:
        return CheckResult(title, list(find()))
    except DatabaseError as error:
        cause = str(error).strip().partition("\n")[0]
        failure = Obstacle(
            _("The database cannot be read: %(cause)s") % {"cause": cause},
            _("Check that the database is running, and that DATABASE_URL is right."),
        )
        return CheckResult(title, [failure])
