from django.utils.translation import gettext as _

from accounts.models import Role, User


def colleagues_of(owner: User | None) -> list[tuple[str, str]]:
    """Whom an alert can be handed to, as a form's choices. The first is nobody."""
    operators = User.objects.filter(is_active=True).exclude(role=Role.VIEWER)
    others = sorted((user for user in operators if user != owner), key=lambda u: str(u).casefold())
    named = [(u.username, f"{u.name} ({u.username})" if u.name else u.username) for u in others]
    return [("", _("Nobody: back to the desk")), *named]
