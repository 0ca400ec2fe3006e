"""Importing a file step by step, as the Data page does."""

from spatialddc_core.importing import choices
from spatialddc_core.importing.draft import Draft
from spatialddc_core.importing.values import Values, texts
from spatialddc_core.records.file_format import Ambiguity, Encoding
from spatialddc_core.records.profile import PERIOD_LENGTHS
from spatialddc_core.records.reading import read_profile
from spatialddc_core.records.tables.input_file import InputFile, check_file_size
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.store.uploads import discard, shown_name

__all__ = [
    "PERIOD_LENGTHS", "Ambiguity", "Draft", "Encoding", "InputFile", "InputTable", "Values", "check_file_size",
    "choices", "discard", "read_profile", "shown_name", "texts",
]  # fmt: skip
