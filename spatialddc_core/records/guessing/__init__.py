"""A first profile for a file, from its headers and values. The user corrects it."""
