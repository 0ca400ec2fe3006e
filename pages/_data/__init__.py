"""The parts of the data page: the library of datasets, and the import of a new one."""
