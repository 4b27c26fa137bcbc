from django.apps import AppConfig
from django.db.models.signals import post_save
from django.utils.translation import gettext_lazy


class TracksConfig(AppConfig):
    name = "tracks"
    verbose_name = gettext_lazy("Alerts and ambulances")

    def ready(self) -> None:
        from accounts.models import User
        from accounts.sessions import left_screen
        from tracks import workflow

        post_save.connect(workflow.release_if_disabled, User)
        left_screen.connect(workflow.release_if_last_screen)
