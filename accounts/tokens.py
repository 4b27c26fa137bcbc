"""Bearer tokens. Only a digest is stored, so a copy of the database lets nobody in."""

import hashlib
import secrets

from django.http import HttpRequest

from accounts.models import Token, User


def new_secret() -> str:
    # Letters and digits alone, because trackers take it as a device id or put it in a URL.
    return secrets.token_hex(20)


def digest(secret: str) -> str:
    # 160 random bits cannot be guessed, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def bearer_token(request: HttpRequest) -> str:
    scheme, _, token = request.META.get("HTTP_AUTHORIZATION", "").strip().partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def issue_token(user: User, name: str = "") -> str:
    secret = new_secret()
    Token.objects.create(user=user, name=name, digest=digest(secret))
    return secret


def find_token(secret: str) -> Token | None:
    usable = Token.objects.filter(revoked_at=None, user__is_active=True)
    return usable.select_related("user").filter(digest=digest(secret)).first()
