"""What a node does when a call for help cannot be stored: keep it, page, and store it later."""
