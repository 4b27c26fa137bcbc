"""How much an import takes. Past these it is refused, before it can use up the memory."""

MB = 1024 * 1024

LARGEST_FILE = 500 * MB
LARGEST_UPLOAD = 100 * MB
LARGEST_UNPACKED = 250 * MB
LARGEST_RECORD = 2 * MB
MOST_TEXT = 100 * MB
MOST_ROWS = 200_000
# Excel's own limit. Most may be empty.
MOST_LINES = 1_048_576
MOST_COLUMNS = 500
MOST_NESTED_BUNDLES = 5
MOST_REFUSALS = 1000
