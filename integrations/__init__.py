"""A package for each outside protocol. `INTEGRATIONS` in the settings names them."""
