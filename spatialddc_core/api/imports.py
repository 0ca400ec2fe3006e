"""Importing a file step by step, as the Data page does."""

from spatialddc_core.importing import choices
from spatialddc_core.importing.draft import Draft
from spatialddc_core.importing.values import Values, filter_count, layout_of, texts
from spatialddc_core.records.answers import LogFacts
from spatialddc_core.records.file_format import Ambiguity, Encoding
from spatialddc_core.records.guessing.layouts import ROLES
from spatialddc_core.records.profile import PERIOD_LENGTHS, POSITION
from spatialddc_core.records.reading import read_profile
from spatialddc_core.records.shape import LAYOUTS, shape_sentence
from spatialddc_core.records.tables.input_file import InputFile, check_file_size
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.store.uploads import discard, shown_name

__all__ = [
    "LAYOUTS",
    "PERIOD_LENGTHS",
    "POSITION",
    "ROLES",
    "Ambiguity",
    "Draft",
    "Encoding",
    "InputFile",
    "InputTable",
    "LogFacts",
    "Values",
    "check_file_size",
    "choices",
    "discard",
    "filter_count",
    "layout_of",
    "read_profile",
    "shape_sentence",
    "shown_name",
    "texts",
]  # fmt: skip
