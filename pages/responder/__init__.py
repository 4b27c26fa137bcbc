"""The page that a responder's link opens."""
