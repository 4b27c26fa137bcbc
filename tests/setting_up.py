"""Staff and devices for a server that has a database of its own."""

from tests.factories import PASSWORD

USERNAME = "night"


def make_administrator(server):
    """Returns their token."""
    account = ["--noinput", "--username", USERNAME, "--email", "night@example.org"]
    server.run("createsuperuser", *account, DJANGO_SUPERUSER_PASSWORD=PASSWORD).check_returncode()
    return server.run("token", USERNAME).stdout.strip()


def new_device(server, staff):
    """Returns its token."""
    patient = server.post("/api/patients", staff, name="Made-up patient").json()
    return server.post("/api/devices", staff, name="Phone", patient_id=patient["id"]).json()[
        "token"
    ]
