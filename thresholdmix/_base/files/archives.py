"""Zip archives, within the same limits as other compressed files."""

from __future__ import annotations

import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from ..aliases import FilePath
from ..errors import InputError
from .text import FREE_EXPANSION, MAX_BYTES, MAX_RATIO, unpacked


def open_zip(content: bytes, path: FilePath) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{path} is a damaged zip or .xlsx file: {error}") from None
    size = sum(member.file_size for member in archive.infolist())
    if size > min(max(FREE_EXPANSION, MAX_RATIO * len(content)), MAX_BYTES):
        raise InputError(
            f"{path} expands more than {MAX_RATIO} times, or past the limit for a file; if it is "
            "real data, unpack it or save it as CSV"
        )
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "[Content_Types].xml" in archive.namelist()


def member_names(archive: zipfile.ZipFile) -> list[str]:
    """Without folders, and without the hidden files that systems add."""
    files = (member.filename for member in archive.infolist() if not member.is_dir())
    return [
        name
        for name in files
        if not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)
    ]


def read_member(archive: zipfile.ZipFile, name: str, path: FilePath, most: int = -1) -> bytes:
    """Its content, unpacked if it is itself compressed, or else its first `most` bytes."""
    try:
        with archive.open(name) as member:
            content = member.read(most)
    except RuntimeError as error:  # a password, or a method that Python lacks
        raise InputError(f"cannot read {name} in {path}; unpack it first ({error})") from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError) as error:
        raise InputError(f"{path} is a damaged zip file: {error}") from None
    return unpacked(io.BufferedReader(io.BytesIO(content)), path) if most < 0 else content
