"""The page that a wearer keeps open."""
