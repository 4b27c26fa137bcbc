"""How much the feed takes. docs/integrators/hl7.md states each of these."""

LARGEST_MESSAGE = 1024 * 1024
# Of the segments that MAS reads. The others, such as one with a photograph, cost nothing to skip.
MOST_CHARACTERS_READ = 64 * 1024
MOST_PATIENTS_IN_A_MESSAGE = 50
MOST_CONNECTIONS = 32
# In the middle of a message, a handshake or an answer. Between messages there is no limit.
LONGEST_PAUSE_SECONDS = 30
MOST_UNUSABLE_KEPT = 1000
MOST_CHARACTERS_KEPT = 16 * 1024
REPEAT_DAYS = 30
