from django.apps import AppConfig
from django.contrib.auth.signals import user_logged_in
from django.utils.translation import gettext_lazy


class AccountsConfig(AppConfig):
    name = "accounts"
    verbose_name = gettext_lazy("Staff")

    def ready(self) -> None:
        from accounts import idle_lock

        user_logged_in.connect(idle_lock.unlock)
