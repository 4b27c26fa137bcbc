"""`mas serve`, `mas worker` and `mas listen`: gunicorn, the child processes and their jobs."""
