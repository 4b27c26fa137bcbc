"""Who is told when nobody answers: steps, responders and their deliveries."""
