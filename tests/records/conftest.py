import pytest

from spatialddc_core.records.file_format import FileFormat
from spatialddc_core.records.reading import Inputs, read_inputs, with_event_columns
from spatialddc_core.records.tables.input_file import InputFile


def _file(name, content):
    return InputFile(name, content.encode() if isinstance(content, str) else content)


@pytest.fixture(scope="session")
def read():
    """Read text or bytes. Keywords change the profile, which is guessed unless one is given."""

    def read_content(content, profile=None, second=None, **changes):
        inputs = Inputs(_file("records.csv", content), second and _file("events.csv", second))
        profile = (profile or inputs.guess(FileFormat(**changes.get("file", {})))).replace(**changes)
        return read_inputs(inputs, with_event_columns(profile, inputs)).records

    return read_content


@pytest.fixture(scope="session")
def rows_with():
    """The row numbers that the quality report lists under a code."""
    return lambda records, code: [
        row for finding in records.quality.findings if finding.code == code for row in finding.rows
    ]
