import os
from functools import partial

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mas.settings")
_django = get_wsgi_application()

# These need the models, and so come after the set-up.
from mas.server.handler import serve  # noqa: E402
from web.routes import policy_of  # noqa: E402

# Import every view now, so that the first alert does not wait for that.
policy_of("/api/alerts")

application = partial(serve, _django)
