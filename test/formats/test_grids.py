import numpy as np
import pytest
from PIL import Image
from yard_robot import header

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.formats.grids import decode_grid, encode_grid, read_grid, write_grid
from outlier_robust_estimation.planar import Occupancy

SHADES = np.array([[0, 40, 128], [205, 254, 100]], np.uint8)
TRINARY = [[-1, 0, -1], [100, 100, -1]]
ENTRIES = {
    "image": "map.png",
    "resolution": "5e-2",
    "origin": "[1, -2, 0.5]",
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


@pytest.fixture
def read(tmp_path):
    def reading(picture=SHADES, **changes):
        entries = {name: x for name, x in (ENTRIES | changes).items() if x is not None}
        Image.fromarray(picture).save(tmp_path / "map.png")
        if entries.get("image") == "map.pgm":
            Image.fromarray(picture).save(tmp_path / "map.pgm")
        (tmp_path / "map.yaml").write_text("".join(f"{k}: {x}\n" for k, x in entries.items()))
        return read_grid(tmp_path / "map.yaml")

    return reading


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({}, TRINARY),
        ({"image": "map.pgm", "mode": "Trinary"}, TRINARY),
        ({"picture": SHADES.astype(np.uint16) * 257}, TRINARY),
        ({"picture": np.dstack([SHADES] * 3)}, TRINARY),
        ({"picture": 255 - SHADES, "negate": 1}, TRINARY),
        ({"picture": 255 - SHADES, "negate": "true"}, TRINARY),
        (
            {"picture": np.dstack([SHADES, 255 - (SHADES == 0)]).astype(np.uint8)},
            [[-1, 0, -1], [-1, 100, -1]],
        ),
        ({"mode": "scale"}, [[0, 0, 91], [100, 100, 67]]),
        ({"mode": "raw"}, [[-1, -1, 100], [0, 40, -1]]),
    ],
)
def test_an_image_becomes_the_cells_that_map_server_gives(read, changes, cells):
    grid = read(**changes)
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (cells, 0.05, (1, -2, 0.5))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"image": "gone.pgm"}, "gone.pgm does not exist"),
        ({"image": "map.yaml"}, "cannot be read"),
        ({"resolution": None}, "needs resolution"),
        ({"resolution": 0}, "resolution must be positive"),
        ({"resolution": "fine"}, "resolution must hold numbers"),
        ({"origin": "[1, 2]"}, "x, y and yaw"),
        ({"origin": "[1, 2, .nan]"}, "finite"),
        ({"origin": "[1, 2"}, "not YAML"),
        ({"mode": "colour"}, "mode must be"),
        ({"negate": 7}, "negate must be"),
        ({"free_thresh": 0.9}, "in this order"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(read, changes, cause):
    with pytest.raises(ValueError, match=cause):
        read(**changes)


@pytest.mark.parametrize(("side", "cause"), [(90_000, "over the limit"), (900, "cannot be read")])
def test_a_header_is_enough_to_refuse_an_image(read, tmp_path, side, cause):
    (tmp_path / "short.pgm").write_bytes(f"P5 {side} {side} 255 ".encode() + bytes(10))
    with pytest.raises(ValueError, match=cause):
        read(image="short.pgm")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_the_yaml_may_be_saved_by_any_editor(read, tmp_path, encoding):
    read()
    path = tmp_path / "map.yaml"
    path.write_text(f"# Büro\n{path.read_text()}", encoding=encoding)
    assert read_grid(path).cells.tolist() == TRINARY


def test_a_grid_survives_a_file_and_a_message(tmp_path):
    grid = Occupancy(np.array(TRINARY, np.int8), 0.05, (1.0, 2.0, -2.5))
    write_grid(tmp_path / "map.yaml", grid)
    message = encode_grid(make, header(make, 0, "map"), grid)
    for found in (read_grid(tmp_path / "map.yaml"), decode_grid(message)):
        assert (found.cells.tolist(), found.resolution) == (TRINARY, 0.05)
        assert found.origin == pytest.approx(grid.origin)
    message.info.width = 4
    with pytest.raises(ValueError, match="6 cells of its 4 by 2"):
        decode_grid(message)


@pytest.mark.parametrize(
    ("plain", "tabbed"),
    [
        ("5e-2", "5e-2\t# metres"),
        ("\n", "\t\n"),
        (": ", ":\t"),
        (": ", "\t: \t"),
        (", ", "\t,\t"),
        ("\n", "\n\t\n\t# a comment\n"),
        (" [1, -2, 0.5]", "\n  -\t1\n  -\t-2\n  -\t0.5"),
        ("-2, ", "-2,\n \t"),
    ],
)
def test_a_tab_is_white_space(read, tmp_path, plain, tabbed):
    read()
    path = tmp_path / "map.yaml"
    path.write_text(path.read_text().replace(plain, tabbed))
    grid = read_grid(path)
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (TRINARY, 0.05, (1, -2, 0.5))


@pytest.mark.parametrize("written", ["a\tb.png", '"a\tb.png"'])
def test_a_tab_inside_a_name_is_kept(read, tmp_path, written):
    Image.fromarray(SHADES).save(tmp_path / "a\tb.png")
    assert read(image=written).cells.tolist() == TRINARY
