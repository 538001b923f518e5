"""A schema as the table that mapping.udwh reads, so that one program serves all schemas."""

from updown.records import layout
from updown.records.files import RecordFile
from updown.records.schema import FirstFilled, Reading
from updown.records.schema_file import MAX_READINGS
from updown.records.values import KINDS, WORD_MASK, text_key

_BEYOND_ALL_COLUMNS = 1 << 62


def mapping_words(file: RecordFile, start: int, end: int, block_bytes: int) -> list[int]:
    """A `Mapping` for the records between those addresses, without its unused types."""
    schema = file.schema

    def column(reading: Reading) -> int:
        place = file.places[reading.column]
        return place if isinstance(place, int) else text_key(place.encode()) % _BEYOND_ALL_COLUMNS

    readings = sorted(schema.readings, key=column)

    def choices(field: FirstFilled) -> int:
        return int.from_bytes([readings.index(each) + 1 for each in field], "little")

    typed = WORD_MASK if schema.type_column is None else readings.index(schema.readings[0])
    words = [start, end, block_bytes, file.width, schema.day_first, typed, len(schema.record_types)]
    for index, reading in enumerate(readings):
        form = KINDS.index(reading.kind) | reading.vertex_type << 16 | index << 32
        words += [column(reading), text_key(reading.prefix.encode()), form]
    words += [_BEYOND_ALL_COLUMNS, 0, 0] * (MAX_READINGS + 1 - len(readings))
    for index, record in enumerate(schema.record_types):
        flags = layout.DECLARES_VERTEX * record.declares_vertex | layout.HAS_EDGE
        head = index | (record.edge_type or 0) << 24 | flags << 40
        words += [text_key(record.when.encode()), head, *map(choices, record.fields)]
        words += [0] * (layout.ATTRIBUTES - len(record.attributes))
    return words
