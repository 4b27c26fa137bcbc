"""Talking to the provider. Nothing of it is remembered, so new keys and outages show at once."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.django_client import OAuth
from django.conf import settings
from django.utils.translation import gettext as _
from joserfc.errors import JoseError

from pages.desk.account.sign_on.refusals import ProviderUnavailable, SignOnRefused

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS = 4
# A token's times are whole seconds.
SLACK_SECONDS = 2
SIGNATURES = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]


def begin(way_back: str) -> tuple[str, dict[str, Any]]:
    """Where to send the browser, and what `finish` will need.

    Ward computers are shared, and the provider's session may be the last nurse's. So it is always
    asked to authenticate again: otherwise logging out would be a way round the idle lock.
    """
    with _explained():
        attempt = _client().create_authorization_url(way_back, prompt="login", max_age="0")
    return attempt.pop("url"), {**attempt, "began": time.time()}


def finish(way_back: str, code: str, attempt: Mapping[str, Any]) -> dict[str, Any]:
    """The claims of the ID token, checked."""
    with _explained():
        client = _client()
        token = client.fetch_access_token(
            way_back, code=code, code_verifier=attempt["code_verifier"]
        )
        expected = {
            "iss": {"essential": True, "value": client.server_metadata["issuer"]},
            "aud": {"essential": True, "value": settings.MAS_OIDC_CLIENT_ID},
            "sub": {"essential": True},
        }
        claims = dict(client.parse_id_token(token, attempt["nonce"], claims_options=expected))
    _check_is_fresh(claims, attempt["began"])
    return claims


def _check_is_fresh(claims: Mapping[str, Any], began: float) -> None:
    """Anyone at the screen can take `prompt` out of the address. Only lengths of time are
    compared, because the provider's clock may differ from ours.
    """
    if not claims.get("auth_time"):
        logger.error("The provider's ID token has no auth_time. Have it send that claim.")
    elif claims["iat"] - claims["auth_time"] <= time.time() - began + SLACK_SECONDS:
        return
    raise SignOnRefused(_("The hospital's login did not ask who you are. Try again."))


def _client() -> Any:
    issuer, secret = settings.MAS_OIDC_ISSUER.rstrip("/"), settings.MAS_OIDC_CLIENT_SECRET
    reply = requests.get(f"{issuer}/.well-known/openid-configuration", timeout=TIMEOUT_SECONDS)
    reply.raise_for_status()
    metadata = reply.json()
    if str(metadata["issuer"]).rstrip("/") != issuer:
        raise AuthlibBaseError("its issuer is not MAS_OIDC_ISSUER")
    places = [metadata[name] for name in ("authorization_endpoint", "token_endpoint", "jwks_uri")]
    if issuer.startswith("https:") and not all(url.startswith("https:") for url in places):
        raise AuthlibBaseError("it names an address without HTTPS")

    method = "client_secret_post" if secret else "none"
    offered = metadata.get("token_endpoint_auth_methods_supported")
    if secret and (not offered or "client_secret_basic" in offered):
        # The standard has it encoded in this header, and Authlib sends it as it is.
        method, secret = "client_secret_basic", quote(secret, safe="")
    return OAuth().register(
        "hospital",
        client_id=settings.MAS_OIDC_CLIENT_ID,
        client_secret=secret,
        authorize_url=places[0],
        access_token_url=places[1],
        jwks_uri=places[2],
        issuer=metadata["issuer"],
        id_token_signing_alg_values_supported=SIGNATURES,
        client_kwargs={
            "scope": "openid profile email",
            "code_challenge_method": "S256",
            "token_endpoint_auth_method": method,
            "default_timeout": TIMEOUT_SECONDS,
        },
    )


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except requests.RequestException as error:
        logger.error("The sign-on provider does not answer: %s", type(error).__name__)
        raise ProviderUnavailable(_("The hospital's login is not answering.")) from error
    except (AuthlibBaseError, JoseError, AttributeError, KeyError, TypeError, ValueError) as error:
        cause = str(getattr(error, "error", "") or type(error).__name__)[:100]
        logger.error("The sign-on provider's answer was refused: %s", cause)
        message = _(
            "MAS could not accept the answer of the hospital's login. The log has the cause."
        )
        raise SignOnRefused(message) from error
