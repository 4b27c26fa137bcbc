"""Pages to print: the card for the desk, and the leaflet for a wearer."""
