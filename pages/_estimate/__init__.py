"""The parts of the estimate page."""
