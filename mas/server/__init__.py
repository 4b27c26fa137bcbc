"""`mas serve` and `mas worker`: gunicorn, the child processes and the background jobs."""
