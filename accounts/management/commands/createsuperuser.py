from typing import Any

from django.contrib.auth.management.commands import createsuperuser
from django.core.management.base import CommandError


class Command(createsuperuser.Command):
    help = "Make an administrator."

    def handle(self, *args: Any, **options: Any) -> None:
        # Django would make nobody, and report success.
        if options["interactive"] and not self.stdin.isatty():
            raise CommandError(
                "There is no terminal to ask on. Set DJANGO_SUPERUSER_PASSWORD, and add "
                "--noinput --username NAME --email ADDRESS."
            )
        super().handle(*args, **options)
