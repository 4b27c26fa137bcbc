"""Staff and devices for a server that has a database of its own."""

from tests.factories import PASSWORD

USERNAME = "night"
# In one process, because starting one takes longer than they do.
BOTH_COMMANDS = f"""
from django.core.management import call_command
account = ["--noinput", "--username={USERNAME}", "--email=night@example.org"]
call_command("createsuperuser", *account, verbosity=0)
call_command("token", "{USERNAME}")
"""


def make_administrator(server):
    """Returns their token."""
    made = server.run("shell", "-v0", "-c", BOTH_COMMANDS, DJANGO_SUPERUSER_PASSWORD=PASSWORD)
    made.check_returncode()
    return made.stdout.strip()


def new_device(server, staff):
    """Returns its token."""
    patient = server.post("/api/patients", staff, name="Made-up patient").json()
    return server.post("/api/devices", staff, name="Phone", patient_id=patient["id"]).json()[
        "token"
    ]
