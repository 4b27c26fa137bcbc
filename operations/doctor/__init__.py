"""What stands between this installation and real use: `mas doctor`, and its page."""
