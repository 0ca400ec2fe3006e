"""The parts of /plan."""
