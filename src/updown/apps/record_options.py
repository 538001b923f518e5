"""The options of the applications that read records."""

from dataclasses import dataclass
from typing import Annotated

from updown.apps.options import Says
from updown.lib import kvmsr
from updown.lib.records import parsing
from updown.machine.config import MachineConfig
from updown.records.files import RecordFile, RecordSource, open_records
from updown.records.schema_file import SchemaSource

BlockSize = Annotated[
    int | None,
    Says("The bytes that one task starts on; by default a lane's share.", 1, 2**40, "BYTES"),
]
Seed = Annotated[int, Says("For matrices that are not given.", 0, 2**64 - 1)]


@dataclass(frozen=True)
class Reading:
    schema: Annotated[
        SchemaSource, Says("Which vertices and edges the records give.", metavar="NAME|FILE")
    ] = "agile"
    encoding: Annotated[
        str | None, Says("The text's encoding, if it is not Unicode.", metavar="NAME")
    ] = None

    def open(self, source: RecordSource, block_size: int | None = None) -> RecordFile:
        file = open_records(source, self.schema, self.encoding)
        parsing.check_block_size(file, block_size)
        return file


def defines(config: MachineConfig, file: RecordFile, **limits: int) -> dict[str, object]:
    """For a program whose jobs run beside the hash tables and the reader."""
    return {**kvmsr.defines(config, held=12), **parsing.defines(file), **limits}
