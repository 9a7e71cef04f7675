"""The forwarding benchmark."""
