"""The process that checks or imports one large upload. `uploads` starts it."""

import gc
import sys

import django

if __name__ == "__main__":
    # An import keeps nearly all that it makes, so looking for garbage often only slows it.
    gc.set_threshold(50_000)
    django.setup()

    from database.limits import COMMAND, limited
    from exchange.uploads import run

    with limited(COMMAND):
        run(int(sys.argv[1]))
