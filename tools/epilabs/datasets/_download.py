"""Find a pinned file: in ``EPILIB_DATA_DIR``, in the cache, or in its public repository."""

import logging
import os
import warnings
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from epilib._paths import user_cache
from epilib.errors import InputError

_HOST = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 15


@dataclass(frozen=True)
class Remote:
    """One file of a GitHub repository, at one commit."""

    repository: str
    commit: str
    path: str
    sha256: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def url(self) -> str:
        return f"{_HOST}/{self.repository}/{self.commit}/{self.path}"


def fetch(remote: Remote) -> Path:
    """Return the path of a copy whose checksum is right."""
    with warnings.catch_warnings():
        # In a notebook, pooch's unused progress bar complains that it has no widgets.
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch  # slow to import, and the bundled sets do without it

    folder = os.environ.get("EPILIB_DATA_DIR")
    cache = user_cache() / "datasets" / remote.commit
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        if folder and (supplied := Path(folder).expanduser() / remote.name).is_file():
            if pooch.file_hash(str(supplied)) == remote.sha256:
                return supplied
            cause = f"{supplied} has the wrong checksum, so it is another version or was changed"
        else:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
            checksum = f"sha256:{remote.sha256}"
            return Path(
                pooch.retrieve(remote.url, checksum, remote.name, cache, downloader=downloader)
            )
    except OSError as error:  # the errors of requests are of this kind too
        cause = f"Could not get {remote.name}: {_explain(error)}"
    except ValueError:
        cause = f"The download of {remote.name} has the wrong checksum and was thrown away"
    finally:
        logger.setLevel(level)
    raise InputError(
        f"{cause}. To supply the file by hand, save {remote.url} unchanged as {remote.name} in "
        "any folder, and set the environment variable EPILIB_DATA_DIR to that folder"
        + (f" (it is now {folder})" if folder else "")
        + f". The file's SHA-256 is {remote.sha256}."
    )


def _explain(error: OSError) -> str:
    if not hasattr(error, "response"):
        return " ".join(str(error).split()).rstrip(".")  # a fault of the disk, not of the network
    if error.response is not None:
        return f"the server answered with status {error.response.status_code}"
    return "the download failed; there may be no connection"
