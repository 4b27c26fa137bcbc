"""Everything for a browser: the desk, the wearer's phone and the responder's page."""
