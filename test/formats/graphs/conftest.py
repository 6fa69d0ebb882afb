import pytest

from outlier_robust_estimation.graphs import read_g2o


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "graph.g2o").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_g2o(path, **options)

    return read
