"""Which format a point file has: by its first bytes, or where they cannot tell, by its name."""

import re

from ..marks import NPY_MARK, PCD_MARK, PLY_MARK, ZIP_MARK

_COMMENTS = rb"(?:\s|#[^\n]*\n)*"
_NUMBERS = rb"(?:[ \t]*[-+.\deE]+(?![^\s])){%d}\s*\n"
_PTX = rb"\s*\d+\s*\n\s*\d+\s*\n" + 4 * (_NUMBERS % 3) + _NUMBERS % 4
_MARKS = {
    "NPY": NPY_MARK,
    "PLY": PLY_MARK,
    "PCD": PCD_MARK,
    "LAS": rb"LASF",
    "E57": rb"ASTM-E57",
    "GLB": rb"glTF",
    "STL": rb"(?is)\s*solid\b.*facet",
    "OFF": _COMMENTS + rb"(ST)?C?N?OFF",
    "OBJ": rb"(?s)(.*\n)?[ \t]*v[ \t]+\S+[ \t]+\S+[ \t]+[-+.\d]",
    "PTX": _PTX,
    "a bag": rb"#ROSBAG|\x89MCAP|SQLite format",
    "an archive, such as ZIP, NPZ or 3MF": ZIP_MARK + rb"\x03\x04",
    "a Git LFS pointer": rb"version https://git-lfs",
    "VTK": rb"(?is)# vtk DataFile|\s*(<\?xml.{0,200})?<VTKFile",
    "OFF in other than three dimensions": _COMMENTS + rb"(ST)?C?N?(4|n|4n)OFF",
    "COLLADA": rb"(?s)\s*<.*<COLLADA",
    "XML or HTML": rb"\s*<[?!a-zA-Z]",
    "JSON, such as glTF": rb"\s*(\{|\[\s*[\[{])",
    "VRML or Inventor": rb"#VRML|#X3D|#Inventor",
    "STEP": rb"\s*ISO-10303",
    "DXF": rb"(?s)\s*(999\s.{0,200})?0\s+SECTION|AutoCAD Binary DXF",
    "FBX": rb"Kaydara FBX|; FBX",
    "Draco": rb"DRACO",
    "CloudCompare's BIN": rb"CCB2",
    "an OctoMap": rb"# Octomap",
    "HDF5 or MATLAB's format": rb"\x89HDF|MATLAB \d",
    "an ESRI grid": rb"(?i)\s*ncols\s",
    "a Gmsh mesh": rb"\$MeshFormat|\$NOD",
    "a Medit mesh": _COMMENTS + rb"MeshVersionFormatted",
    "a reconstruction of Bundler, COLMAP or VisualSFM": rb"# Bundle file|# 3D point list|NVM_V",
    "a pose graph": _COMMENTS + rb"(VERTEX|EDGE)(_SE|[23]? )",
    "a packet capture": rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n",
    "an image": rb"\x89PNG|\xff\xd8\xff[\xe0-\xef]..(JFIF|Exif)|II\*\0|MM\0\*|P[1-6f]\s+[#\d]",
}
_SUFFIXES = {
    **{name: name.upper() for name in ("obj", "stl", "off", "glb", "ptx", "bin")},
    **{name: f"a .{name} file" for name in ("3ds", "bpf", "fls", "ifs", "iges", "igs", "lvx")},
    **{name: f"a .{name} file" for name in ("ptg", "rcp", "rcs", "rxp", "splat", "usd", "zfs")},
}


def format_of(head: bytes, name: str) -> str:
    """A format's name, or words for one that is not read. Empty for what may be rows of text."""
    suffix = name.lower().rpartition(".")[2]
    for kind, mark in _MARKS.items():
        # Floats can spell a short mark by chance.
        if (found := re.match(mark, head)) and not (
            suffix in ("bin", "stl") and b"\0" in head and (kind == "OBJ" or found.end() < 4)
        ):
            return kind
    return _SUFFIXES.get(suffix, "")
