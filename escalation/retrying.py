"""How long a page is tried, and how soon again: by the worker, and by a node in an outage."""

from datetime import timedelta

LONGEST_ATTEMPT = timedelta(seconds=30)
# The last wait is repeated for as long as the page is wanted.
RETRY_SECONDS = (2, 4, 8, 15, 30)


def seconds_until_retry(failures: int) -> int:
    return RETRY_SECONDS[min(failures, len(RETRY_SECONDS)) - 1]
