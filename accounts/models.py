from typing import Any, ClassVar

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.contrib.sessions.models import Session
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext_lazy

from accounts import lockout
from accounts.access_places import BY_A_RESPONDER, name_of


class Role(models.TextChoices):
    VIEWER = "viewer", pgettext_lazy("role", "Viewer")
    OPERATOR = "operator", pgettext_lazy("role", "Operator")
    ADMINISTRATOR = "administrator", pgettext_lazy("role", "Administrator")


class UserManager(BaseUserManager["User"]):
    def create_user(
        self, username: str, email: str = "", password: str | None = None, **fields: Any
    ) -> "User":
        user = self.model(username=username, email=self.normalize_email(email), **fields)
        user.set_password(password)
        user.save(using=self._db)
        return user

    def create_superuser(
        self, username: str, email: str = "", password: str | None = None, **fields: Any
    ) -> "User":
        return self.create_user(username, email, password, role=Role.ADMINISTRATOR, **fields)


class User(AbstractBaseUser):
    """A member of staff. The role is their only permission: there are no groups."""

    username = models.CharField(
        gettext_lazy("username"),
        max_length=150,
        unique=True,
        validators=[UnicodeUsernameValidator()],
    )
    name = models.CharField(
        gettext_lazy("name"),
        max_length=150,
        blank=True,
        help_text=gettext_lazy("As colleagues see it."),
    )
    email = models.EmailField(gettext_lazy("email"), blank=True)
    role = models.CharField(
        gettext_lazy("role"),
        max_length=16,
        choices=Role,
        default=Role.VIEWER,
        help_text=gettext_lazy(
            "Viewers read. Operators also answer alerts and edit patients. "
            "Administrators also use this site."
        ),
    )
    is_active = models.BooleanField(
        gettext_lazy("active"),
        default=True,
        help_text=gettext_lazy("Untick this when someone leaves: their history stays."),
    )
    # See `patients.wards`.
    scoped = models.BooleanField(
        default=False, db_default=False, help_text="Sees only their wards, even if they have none."
    )
    community = models.BooleanField(
        default=False, db_default=False, help_text="Their scope has everyone with no ward."
    )
    totp_required = models.BooleanField(
        gettext_lazy("must use an authenticator app"),
        default=False,
        help_text=gettext_lazy("Until they have set one up, they can only watch the wall."),
    )
    # Empty: the installation's.
    language = models.CharField(max_length=16, blank=True, default="", db_default="")
    totp_since = models.DateTimeField(gettext_lazy("has used one since"), null=True, editable=False)
    created_at = models.DateTimeField(
        gettext_lazy("created at"), default=timezone.now, editable=False
    )

    objects: ClassVar[UserManager] = UserManager()
    # Where Django keeps a password that has been set and not yet saved.
    _password: str | None

    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"
    REQUIRED_FIELDS = ["email"]

    class Meta:
        verbose_name = gettext_lazy("user")
        verbose_name_plural = gettext_lazy("users")

    def __str__(self) -> str:
        return self.name or self.username

    def save(self, *args: Any, **kwargs: Any) -> None:
        """Disabling a user revokes their tokens. That, or a new password, ends their sessions."""
        new_password = self._password is not None and not self._state.adding
        with transaction.atomic():
            super().save(*args, **kwargs)
            if not self.is_active:
                self.tokens.revoke()
            if new_password or not self.is_active:
                self.end_sessions()
            if new_password:
                lockout.clear_failures(self.username)

    def open_sessions(self) -> dict[str, dict[str, Any]]:
        """Each session's data, by its key."""
        sessions = Session.objects.filter(expire_date__gt=timezone.now()).iterator()
        decoded = ((session.pk, session.get_decoded()) for session in sessions)
        return {key: data for key, data in decoded if data.get(SESSION_KEY) == str(self.pk)}

    def end_sessions(self) -> None:
        """This also closes their event streams: see `sessions.still_valid`."""
        Session.objects.filter(pk__in=list(self.open_sessions())).delete()

    @property
    def can_operate(self) -> bool:
        return self.is_active and self.role in {Role.OPERATOR, Role.ADMINISTRATOR}

    @property
    def is_administrator(self) -> bool:
        return self.is_active and self.role == Role.ADMINISTRATOR

    @property
    def sees_everything(self) -> bool:
        return self.role == Role.ADMINISTRATOR or not self.scoped

    def check_an_administrator_remains(self, *, role: str | None, is_active: bool | None) -> None:
        """Call it in the transaction that saves these new values."""
        # Locked, so that two administrators cannot each remove the other at the same moment.
        administrators = User.objects.select_for_update(no_key=True).filter(
            role=Role.ADMINISTRATOR, is_active=True
        )
        stays = is_active and role == Role.ADMINISTRATOR
        if not stays and list(administrators.order_by("pk")) == [self]:
            raise ValidationError(_("This is the last administrator. Appoint another one first."))

    # The Django admin checks permissions by these names.
    is_staff = is_superuser = is_administrator

    def has_perm(self, perm: str, obj: object = None) -> bool:
        return self.is_administrator

    def has_module_perms(self, app_label: str) -> bool:
        return self.is_administrator


class HospitalAccount(models.Model):
    """Who a member of staff is at the hospital's OpenID provider."""

    user = models.OneToOneField(User, models.CASCADE, related_name="hospital_account")
    issuer = models.TextField()
    subject = models.CharField(max_length=255)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["issuer", "subject"], name="one_user_per_subject")
        ]

    def __str__(self) -> str:
        return f"{self.subject} at {self.issuer}"


class TokenQuerySet(models.QuerySet["Token"]):
    def revoke(self) -> int:
        return self.filter(revoked_at=None).update(revoked_at=timezone.now())


class Token(models.Model):
    """A staff member's key to the API."""

    user = models.ForeignKey(
        User, models.CASCADE, verbose_name=gettext_lazy("user"), related_name="tokens"
    )
    name = models.CharField(gettext_lazy("name"), max_length=100, blank=True)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(
        gettext_lazy("created at"), default=timezone.now, editable=False
    )
    revoked_at = models.DateTimeField(gettext_lazy("revoked at"), null=True, editable=False)

    objects = TokenQuerySet.as_manager()

    class Meta:
        verbose_name = gettext_lazy("token")
        verbose_name_plural = gettext_lazy("tokens")

    def __str__(self) -> str:
        return self.name or _("Token %(id)s") % {"id": self.pk}


class Access(models.Model):
    """One line of the access log."""

    class Action(models.TextChoices):
        VIEWED = "viewed", pgettext_lazy("in the access log", "Viewed")
        CHANGED = "changed", pgettext_lazy("in the access log", "Changed")
        EXPORTED = "exported", pgettext_lazy("in the access log", "Exported")
        ERASED = "erased", pgettext_lazy("in the access log", "Erased")

    at = models.DateTimeField(gettext_lazy("time"), default=timezone.now, db_index=True)
    user = models.ForeignKey(
        User,
        models.PROTECT,
        verbose_name=gettext_lazy("user"),
        null=True,
        related_name="+",
        help_text=gettext_lazy("Empty: the command line."),
    )
    action = models.CharField(gettext_lazy("action"), max_length=16, choices=Action)
    # Not a foreign key, so that the entry stays whatever happens to the patient's record.
    patient_id = models.BigIntegerField(null=True)
    where = models.CharField(gettext_lazy("where"), max_length=100)
    details = models.JSONField(default=dict, db_default={}, help_text="The values in its name.")

    class Meta:
        verbose_name = gettext_lazy("access log entry")
        verbose_name_plural = gettext_lazy("access log")
        indexes = [models.Index(fields=["patient_id", "at"])]

    def __str__(self) -> str:
        return f"{self.user or self.without_account} {self.action} {self.place}"

    @property
    def place(self) -> str:
        return name_of(self.where, self.details)

    @property
    def without_account(self) -> str:
        return _("A responder") if self.where in BY_A_RESPONDER else _("The command line")
