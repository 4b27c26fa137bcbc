"""The process that checks or imports one large upload. `uploads` starts it."""

import sys

import django

if __name__ == "__main__":
    django.setup()

    from exchange.uploads import run

    run(int(sys.argv[1]))
