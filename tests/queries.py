from django.db import connection
from django.test.utils import CaptureQueriesContext


def queries_of(work):
    """The statements that `work()` runs."""
    with CaptureQueriesContext(connection) as captured:
        work()
    return [query["sql"] for query in captured if "SAVEPOINT" not in query["sql"]]
