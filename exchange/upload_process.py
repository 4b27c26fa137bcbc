"""The process that checks or imports one large upload. `uploads` starts it."""

import gc
import sys

import django
from django.utils import translation

if __name__ == "__main__":
    # An import keeps nearly all that it makes, so looking for garbage often only slows it.
    gc.set_threshold(50_000)
    django.setup()

    from database.limits import COMMAND, limited
    from exchange.uploads import run

    upload_id, language = sys.argv[1:]
    with limited(COMMAND), translation.override(language):
        run(int(upload_id))
