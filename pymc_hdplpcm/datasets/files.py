"""The real networks' files: from the folder HDPLPCM_DATA, or downloaded once and checked."""

import os
import tempfile
from pathlib import Path

_HOST = "https://raw.githubusercontent.com"
_SOCIOPATTERNS = (
    "SocioPatterns/sociopatterns.github.io/2056f9797d6f48b74c8c57d2738f5712125c135a/assets/data"
)
_HOMES = {
    "sampson": "joshloyal/dynetlsm/85c58b8fe576bcd257e59c08a91b75a02a107cb9"
    "/dynetlsm/datasets/raw_data",
    "got": "mathbeveridge/gameofthrones/068e0af18cc6b71e064472e34da1aa5c27c9de8d/data",
    "workplace_2013": _SOCIOPATTERNS,
    "highschool_2012": _SOCIOPATTERNS,
    "primary_school": _SOCIOPATTERNS,
    "football": "JacobH140/century-of-college-football/556abe21440047a22f9abb722fb9b58af1c01120",
    "un_votes": "dgrtwo/unvotes/7eb7034314ff79c49c9e0785fcd9d216fa04cf14/data",
}
_WITHOUT_HASH = ("un_votes",)  # held by its commit alone


def at_hand(folder: str, name: str) -> Path | None:
    """The path of a file under HDPLPCM_DATA, if it is there."""
    local = os.environ.get("HDPLPCM_DATA")
    return path if local and (path := Path(local, folder, name).expanduser()).is_file() else None


def fetch(folder: str, name: str) -> Path:
    """The path of one file of a data set."""
    if path := at_hand(folder, name):
        return path
    import pooch

    address = f"{os.environ.get('HDPLPCM_MIRROR', _HOST).rstrip('/')}/{_HOMES[folder]}/{name}"
    cache = Path(os.environ.get("HDPLPCM_CACHE") or pooch.os_cache("pymc-hdplpcm"))
    try:
        (cache / folder).mkdir(parents=True, exist_ok=True)
        if not (cache / folder / name).exists():
            tempfile.TemporaryFile(dir=cache / folder).close()
    except OSError as error:
        raise OSError(
            f"Cannot keep downloads in {cache} ({error.strerror}). Set the environment variable "
            "HDPLPCM_CACHE to a folder that you can write to."
        ) from error
    try:
        return Path(pooch.retrieve(address, _sha256(folder, name), name, cache / folder))
    except (OSError, ValueError) as error:
        raise OSError(
            f"Could not get {address} ({error}). Download it yourself, put it at "
            f"FOLDER/{folder}/{name}, and set HDPLPCM_DATA to FOLDER."
        ) from error


def _sha256(folder: str, name: str) -> str | None:
    if folder in _WITHOUT_HASH:
        return None
    lines = Path(__file__).with_name("registry.txt").read_text().splitlines()
    return dict(line.split() for line in lines)[f"{folder}/{name}"]
