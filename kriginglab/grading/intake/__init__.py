"""Who sent what."""
