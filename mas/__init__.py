"""The project itself: its settings, its URLs and the `mas` command."""
