"""How `mas serve` runs: a supervisor, gunicorn, and lanes that keep alerts moving."""
