"""Pages for patients, their devices, and files in and out."""
