class SignOnRefused(Exception):
    """The message is for whoever tried to log in."""

    status = 403


class ProviderUnavailable(SignOnRefused):
    status = 503
