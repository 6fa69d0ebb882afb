import bz2
import gzip
import io
import lzma

import numpy as np
import pytest

from outlier_robust_estimation.formats.matches.matches_file import read_matches
from outlier_robust_estimation.formats.matches.text_lines import read_lines

ROW = "1.5,2,3,4,5,6\n"
MANY = np.broadcast_to(0.0, (1_000_000, 6))


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda file: file.write((ROW * 100_001).encode()), "limit of 100,000"),
        (lambda file: file.write(b"1," * 200_000), "line 1 is over the limit"),
        (lambda file: file.write(b"\n" * 600_000), "limit of 500,000"),
        (lambda file: np.save(file, MANY), "limit of 100,000"),
        (lambda file: np.save(file, MANY.T), "limit of 1,000 columns"),
        (lambda file: np.savez(file, MANY), "limit of 100,000"),
        (lambda file: np.savez_compressed(file, source=MANY[:, :3]), "limit of 100,000"),
        (lambda file: file.write(gzip.compress(ROW.encode())), "gzip"),
        (lambda file: file.write(bz2.compress(ROW.encode())), "bzip2"),
        (lambda file: file.write(lzma.compress(ROW.encode())), "xz"),
    ],
)
def test_what_is_too_large_is_refused_with_its_limit(tmp_path, write, cause):
    with (tmp_path / "matches").open("wb") as file:
        write(file)
    with pytest.raises(ValueError, match=cause):
        read_matches(tmp_path / "matches", "registration")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text_is_read_no_further_than_the_limit(encoding):
    stream = io.BytesIO((ROW * 1_000_000).encode(encoding))
    with pytest.raises(ValueError, match="limit of 100,000"):
        read_lines(stream)
    assert stream.tell() < 0.11 * len(stream.getvalue())


def test_an_array_is_refused_by_its_header_alone(tmp_path):
    with (tmp_path / "matches").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**11, 6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="limit of 100,000"):
        read_matches(tmp_path / "matches", "registration")


def test_a_file_at_the_limit_is_read(tmp_path):
    (tmp_path / "matches").write_text("Title\nsx,sy,sz,tx,ty,tz\n" + ROW * 100_000)
    assert read_matches(tmp_path / "matches", "registration").columns["z"].tolist() == [6] * 100_000
