"""What MAS knows about Apprise's services, each named by any one of its URL schemes."""

# These reach a screen, a log or a printer of the server's own, where nobody is looking.
LOCAL = {"blink1", "dbus", "gio", "glib", "gnome", "kde", "macosx", "qt", "syslog", "windows"}
HAS_A_LOCAL_MODE = {"cups"}

# With these, whoever can save a step could have the server read one of its files, and send it.
FILE_PARAMETERS = {"keyfile", "subfile", "pgppub", "pgpprv"}
TEMPLATE_IS_A_FILE = {"discord", "guilded", "slack", "tgram", "workflow"}

# The parameter and value of each service's most urgent level: the one that wakes a sleeping phone.
MOST_URGENT = {
    "anypush": ("priority", "high"),
    "bark": ("level", "critical"),
    "dapnet": ("priority", "emergency"),
    "exotel": ("priority", "high"),
    "fcm": ("priority", "max"),
    "firehydrant": ("priority", "high"),
    "gorush": ("priority", "high"),
    "gotify": ("priority", "emergency"),
    "growl": ("priority", "emergency"),
    "ilert": ("priority", "high"),
    "jira": ("priority", "1"),
    "join": ("priority", "emergency"),
    "lametric": ("priority", "critical"),
    "lauther": ("priority", "2"),
    "notifyapp": ("urgent", "yes"),
    "ntfy": ("priority", "max"),
    "opsgenie": ("priority", "1"),
    "opsimate": ("severity", "critical"),
    "opush": ("level", "critical"),
    "pagerduty": ("severity", "critical"),
    "pagertree": ("urgency", "critical"),
    "pinglet": ("priority", "urgent"),
    "pover": ("priority", "emergency"),
    "prowl": ("priority", "emergency"),
    "psafer": ("priority", "emergency"),
    "pushward": ("level", "critical"),
    "signalgrid": ("critical", "yes"),
    "smseagle": ("priority", "high"),
    "spush": ("priority", "5"),
    "squadcast": ("priority", "P1"),
    "trigv": ("urgency", "time_sensitive"),
    "vikunja": ("priority", "now"),
    "wirepusher": ("priority", "emergency"),
    "youlmk": ("priority", "critical"),
}

# With no number, Twilio's plugin texts the sender's own, or reports a call that it never made.
NEEDS_A_TARGET = {"twilio"}

# The parameter that makes it a voice call when it is "call".
SPEAKS_IF_CALL = {"callmebot": "mode", "twilio": "method"}
