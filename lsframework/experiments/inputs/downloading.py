"""Fetches an instance from its library, and keeps it only if it reads as that model."""

from __future__ import annotations

import http.client
import os
import re
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path
from typing import NamedTuple

import lsframework
from lsframework.errors import Error
from lsframework.experiments.inputs.instances import Instance, size_mismatch
from lsframework.formats.limits import Limits


class Site(NamedTuple):
    """A library's folder, the ending of its files, and the terms of their use."""

    folder: str
    ending: str
    terms: str


SITES = {
    "QPLIB": Site("https://qplib.zib.de/lp", ".lp", "under CC BY 4.0"),
    "MINLPLib": Site("https://www.minlplib.org/lp", ".lp", "under CC BY 4.0"),
    "MIPLIB": Site(
        "https://miplib.zib.de/WebData/instances", ".mps.gz", "each under its own terms"
    ),
    "MIPLIB 3": Site(
        "https://miplib2010.zib.de/miplib3/miplib3", ".mps.gz", "each under its own terms"
    ),
}
_TIMEOUT_SECONDS = 60
_CHUNK_BYTES = 1 << 16


class DownloadError(Error):
    """One instance could not be fetched."""


class Unreachable(DownloadError):
    """Its site gave no answer at all."""


def address_of(instance: Instance, mirror: str | None) -> str:
    folder, ending, _ = SITES[instance.library]
    return f"{(mirror or folder).rstrip('/')}/{urllib.parse.quote(instance.name)}{ending}"


def download(instance: Instance, address: str, folder: Path) -> None:
    """A broken transfer leaves a hidden part, from which the next call goes on."""
    ending = SITES[instance.library].ending
    part = folder / f".{instance.name}.part{ending}"
    # Without the file's version, a part could be joined to the rest of another one.
    version = folder / f".{instance.name}.part.version"
    try:
        _fetch(address, part, version)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and version.exists():
            version.unlink()
            return download(instance, address, folder)
        raise DownloadError(f"{address} answered {error.code} {error.reason}") from error
    except urllib.error.URLError as error:
        raise Unreachable(f"cannot reach {address}: {error.reason}") from error
    except (OSError, http.client.HTTPException) as error:
        raise DownloadError(f"the transfer from {address} broke off: {error}") from error
    try:
        _require_model(part, instance)
        os.replace(part, folder / f"{instance.name}{ending}")
    finally:
        part.unlink(missing_ok=True)
        version.unlink(missing_ok=True)


def _fetch(address: str, part: Path, version: Path) -> None:
    headers = {"User-Agent": f"lsframework/{lsframework.__version__}"}
    offset = part.stat().st_size if part.exists() and version.exists() else 0
    if offset:
        headers |= {"Range": f"bytes={offset}-", "If-Range": version.read_text("latin-1")}
    request = urllib.request.Request(address, headers=headers)
    with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as reply:
        resumes = reply.status == http.HTTPStatus.PARTIAL_CONTENT
        if resumes and not re.match(rf"bytes {offset}-", reply.headers.get("Content-Range", "")):
            version.unlink(missing_ok=True)
            raise DownloadError(f"{address} sent another part than was asked for")
        with open(part, "ab" if resumes else "wb") as file:
            if not resumes:
                version.unlink(missing_ok=True)
                if stamp := reply.headers.get("ETag") or reply.headers.get("Last-Modified"):
                    version.write_text(stamp, "latin-1")
            while chunk := reply.read1(_CHUNK_BYTES):
                file.write(chunk)
                if file.tell() > Limits.max_bytes:
                    version.unlink(missing_ok=True)
                    file.truncate(0)
                    raise DownloadError(f"{address} sent more than any model can hold")
        if reply.length:
            raise http.client.HTTPException(f"{reply.length:,} bytes are missing")


def _require_model(path: Path, instance: Instance) -> None:
    try:
        mismatch = size_mismatch(path, instance)
    except Error as error:
        raise DownloadError(f"the reply is no model: {error}") from error
    if mismatch:
        raise DownloadError(f"the reply is another model: {mismatch}")
