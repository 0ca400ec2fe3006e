"""The parts of the runs page; the estimate page shows a run with them too."""
