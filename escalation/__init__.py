"""Who is told when nobody answers: steps and their deliveries."""
