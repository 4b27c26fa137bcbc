from tests.server_settings import *  # noqa: F403

MIDDLEWARE = [*MIDDLEWARE, "tests.warm_up.while_loading"]  # noqa: F405
