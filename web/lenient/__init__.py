"""Reading what a device sent, however it is labelled, encoded or spelled. Nothing here fails."""
