"""gunicorn's configuration."""

import django

from mas import settings
from mas.settings.environment import DEFAULT_BIND, text

# gunicorn imports the worker class before the application, and ours needs the models.
django.setup()

wsgi_app = "mas.wsgi:application"
bind = text("MAS_BIND", DEFAULT_BIND)
workers = settings.MAS_PROCESSES
worker_class = "mas.serving.worker.Worker"
worker_connections = 2000
preload_app = True
keepalive = 30
graceful_timeout = 8
control_socket_disable = True
# Trackers put their whole message in the query string.
limit_request_line = 8190
loglevel = "warning"
# The same handlers as Django's, so that whatever keeps secrets out of the log covers gunicorn too.
logconfig_dict = {
    **settings.LOGGING,
    "loggers": {
        "gunicorn.error": {"level": "WARNING", "handlers": [], "propagate": True},
        "gunicorn.access": {"level": "CRITICAL", "handlers": [], "propagate": False},
    },
}
