"""One engine for binary replacement problems, and the model descriptions handed to it.

The engine (`bellman`, `likelihood`, `maximize`) knows only transition matrices and utility designs.
"""
