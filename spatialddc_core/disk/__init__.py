"""Files that are whole or absent, and locks. It knows nothing of what they hold."""
