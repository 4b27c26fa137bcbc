"""What MAS forgets, and the record of who saw the rest."""
