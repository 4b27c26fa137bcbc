"""The project itself: settings, URLs, the `mas` command and the processes that it runs."""
