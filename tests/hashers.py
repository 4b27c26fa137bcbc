from django.contrib.auth.hashers import PBKDF2PasswordHasher


class QuickHasher(PBKDF2PasswordHasher):
    """The real format, which a real server can check, without the wait."""

    iterations = 1
