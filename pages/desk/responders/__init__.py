"""Who is on duty, keyholders, and alerts on a responder's own phone."""
