import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from outlier_robust_estimation.scenes import rotation_error_degrees

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_stereo_pair_gives_its_baseline_certified():
    pytest.importorskip("skimage")
    result = runpy.run_path(str(EXAMPLES / "stereo_pose.py"))["estimate"]()
    assert result.certificate.certified
    np.testing.assert_allclose(result.pose.translation, [0.193, 0, 0], atol=0.003)
    assert rotation_error_degrees(result.pose.rotation, np.eye(3)) < 0.1


def test_tls_follows_the_largest_object_and_slide_finds_three(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["moving_objects.py", str(tmp_path / "scene.png")])
    runpy.run_path(str(EXAMPLES / "moving_objects.py"), run_name="__main__")
    tls, slide = capsys.readouterr().out.splitlines()
    assert "260" in tls
    assert "3" in slide
    assert (tmp_path / "scene.png").read_bytes().startswith(b"\x89PNG")


def test_a_scan_is_found_in_the_map_and_drawn(tmp_path, capsys):
    runpy.run_path(str(EXAMPLES / "scan_in_map.py"))["main"](tmp_path / "found.png")
    status, proof, error = capsys.readouterr().out.split(", ")
    assert (status, proof) == ("OK", "certified")
    assert int(error.split()[0]) < 30
    assert (tmp_path / "found.png").read_bytes().startswith(b"\x89PNG")


def test_a_cluster_certifies_every_frame():
    pytest.importorskip("distributed", reason="Dask is not a dependency")
    command = [sys.executable, EXAMPLES / "frames_on_a_cluster.py"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert printed.splitlines() == [f"frame {frame}: OK, certified: True" for frame in range(8)]


def test_scans_are_joined_into_one_map_through_a_graph(tmp_path, capsys):
    runpy.run_path(str(EXAMPLES / "scans_to_map.py"))["main"](tmp_path / "graph.png")
    status, edges, _, error = capsys.readouterr().out.split(", ")
    assert status == "OK"
    assert int(edges.split()[0]) >= 14
    assert int(error.split()[0]) < 50
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")
