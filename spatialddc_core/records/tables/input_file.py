"""A file as it was handed over. Its content decides how it is read, never its name."""

import gzip
import hashlib
import io
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from spatialddc_core import limits
from spatialddc_core.errors import InputError, LimitError
from spatialddc_core.records.file_format import FileFormat
from spatialddc_core.records.tables.delimited import read_delimited
from spatialddc_core.records.tables.parquet import read_parquet
from spatialddc_core.records.tables.table import SPLIT_CURE, InputTable
from spatialddc_core.records.tables.workbook import read_workbook

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML document",
    b"<!doctype": "a web page",
    b"<html": "a web page",
}


@dataclass(frozen=True, eq=False)
class InputFile:
    """`name` is only ever shown."""

    name: str
    content: bytes = field(repr=False)
    _tables: dict[tuple[str | None, str | None], InputTable] = field(
        default_factory=dict, init=False, repr=False
    )

    def __post_init__(self) -> None:
        check_file_size(self.name, len(self.content))

    @classmethod
    def at(cls, path: str | Path) -> Self:
        path = Path(path)
        # A name that is not valid Unicode could not be shown or saved.
        name = path.name.encode(errors="replace").decode()
        try:
            check_file_size(name, path.stat().st_size)
            with path.open("rb") as file:
                return cls(name, file.read(limits.FILE_BYTES + 1))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def stem(self) -> str:
        return Path(self.name.removesuffix(".gz")).stem.strip()[:200] or "Facility"

    def table(self, written: FileFormat) -> InputTable:
        """The last table is kept, since a form reads the same file after every change."""
        key = (written.encoding, written.sheet)
        if (table := self._tables.get(key)) is None:
            table = self._parse(written)
            self._tables.clear()
            self._tables[key] = table
        return table

    def _parse(self, written: FileFormat) -> InputTable:
        content = self._unpacked() if self.content.startswith(b"\x1f\x8b") else self.content
        if content.startswith(b"PK\x03\x04"):
            return read_workbook(self.name, content, written.sheet)
        if content.startswith(b"PAR1"):
            return read_parquet(self.name, content)
        for start, kind in _OTHER_FORMATS.items():
            if content[:20].lstrip().lower().startswith(start.lower()):
                raise InputError(f"{self.name} is {kind}. Save the table as CSV, TSV, xlsx or Parquet.")
        return read_delimited(self.name, content, written.encoding)

    def _unpacked(self) -> bytes:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(self.content)).read(limits.FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{self.name} is a damaged gzip file. Pack it again.") from None
        check_file_size(f"{self.name}, once unpacked,", len(content))
        return content


def check_file_size(name: str, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise LimitError(f"{name} is larger than the limit of {limits.FILE_BYTES / 1e6:g} MB. {SPLIT_CURE}")
