"""Native code kept between runs. The cache is only ever an aid: any failure of it is a miss."""

import contextlib
import hashlib
import io
import os

from updown.bulk import folders
from updown.errors import InputError
from updown.files import replacing

_MAX_ENTRIES = 512
_DIGEST_BYTES = hashlib.sha256().digest_size


def _seal(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def load(key: str) -> list[bytes]:
    """The object files stored under the key; none on a miss."""
    try:
        stored = (folders.cache() / f"{key}.code").read_bytes()
    except (OSError, RuntimeError):
        return []
    code = stored[_DIGEST_BYTES:]
    if stored[:_DIGEST_BYTES] != _seal(key, code):
        return []
    stream, objects = io.BytesIO(code), []
    while size := stream.read(8):
        objects.append(stream.read(int.from_bytes(size, "little")))
    return objects


def store(key: str, objects: list[bytes]) -> None:
    code = b"".join(len(each).to_bytes(8, "little") + each for each in objects)
    with contextlib.suppress(OSError, RuntimeError, InputError):
        place = folders.cache()
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(place / f"{key}.code") as stream:
            stream.write(_seal(key, code) + code)
        entries = sorted(place.glob(f"{'[0-9a-f]' * len(key)}.code"), key=os.path.getmtime)
        for oldest in entries[:-_MAX_ENTRIES]:
            oldest.unlink()
