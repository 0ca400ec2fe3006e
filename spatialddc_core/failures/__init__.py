"""When units fail: a model of its own, fitted on all records, that needs no decisions or neighbors."""
