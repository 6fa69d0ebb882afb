"""The version, which `package.xml` states."""

from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

_PACKAGE = __name__.partition(".")[0]


def installed_version() -> str:
    """A checkout is asked first, since an editable installation keeps the version that it had."""
    manifest = Path(__file__).resolve().parents[2] / "package.xml"
    if manifest.is_file() and (tree := ElementTree.parse(manifest)).findtext("name") == _PACKAGE:
        return tree.findtext("version", "")
    try:
        return metadata.version(_PACKAGE)
    except metadata.PackageNotFoundError:
        return "unknown"
