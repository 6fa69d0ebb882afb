"""The tree gives what tf2's buffer gives, and keeps what a localiser needs beyond that."""

import math

import numpy as np
import pytest
import yard_robot as robot
from simulated_robot import stamped

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.frames.frame_tree import FrameTree

STATIC = None


def tree_of(*messages, now=0.0):
    """Each message is its seconds or STATIC and its x, and then perhaps its parent and child."""
    tree = FrameTree()
    for seconds, x, *names in messages:
        link = stamped(make, seconds or 0, *(names or ("odom", "base")), np.eye(4)).transforms
        link[0].transform.translation.x = float(x)
        if seconds is STATIC:
            tree.add_static(link)
        else:
            tree.add_moving(link, now)
    return tree


def x_at(tree, seconds, frame="base"):
    return pytest.approx(tree.pose(frame, "odom", round(seconds * 1e9)).translation[0])


def drive(start, end, x):
    return [(seconds, x) for seconds in np.arange(start, end, 0.1)]


CASES = {
    "moving replaces static": ([(STATIC, 0), (10, 5)], 10, 5),
    "static replaces moving": ([(10, 5), (11, 5), (STATIC, 2)], 10.5, 2),
    "a slow link": ([(10, 1), (11.01, 2)], 10.505, 1.5),
    "a gap within the cache": ([(9.9, 1), (10, 1), (19, 10)], 12, 3),
    "a late message": ([(10, 5), (10.1, 5), (8.9, 0), (10.2, 5)], 10.05, 5),
    "a late message, and none since": ([(10, 5), (10.1, 5), (8.9, 0)], 10.05, 5),
    "a late message is used": ([(10, 5), (8, 1), (10.1, 5)], 9, 3),
    "several late messages": ([(10, 5), (10.1, 5), (5, 0), (6, 0), (7, 0), (10.2, 5)], 10.05, 5),
    "a message older than the cache": ([(100, 5), (100.1, 5), (0, 0)], 100.05, 5),
    "a repeated stamp": ([(9, 0), (10, 1), (10, 2), (11, 3)], 10, 2),
    "before a repeated stamp": ([(9, 0), (10, 1), (10, 2)], 9.5, 0.5),
    "a repeat of the oldest stamp": ([(10, 1), (10, 2), (11, 3)], 10, 1),
    "an exact repeat": ([(10, 1), (10, 2), (10, 1)], 10, 2),
    "NaN on /tf_static": ([(STATIC, 5), (STATIC, math.nan)], 10, 5),
    "NaN on /tf replaces no static": ([(STATIC, 5), (10, math.nan)], 10, 5),
    "NaN on /tf_static replaces no moving": ([(10, 5), (STATIC, math.nan)], 10, 5),
    "a static link to itself": ([(STATIC, 5), (STATIC, 0, "/base", "base")], 10, 5),
    "a moving link to itself": ([(10, 5), (10.1, 0, "base", "base"), (10.2, 5)], 10.1, 5),
    "no parent's name": ([(STATIC, 5), (10, 0, "", "base"), (STATIC, 0, "", "base")], 10, 5),
    "zero is the latest": ([(10, 1), (11, 2)], 0, 2),
    "zero is the latest in common": (
        [(10, 1, "odom", "foot"), (12, 3, "odom", "foot"), (11, 4, "foot", "base")],
        0,
        6,
    ),
}


@pytest.mark.parametrize(("messages", "seconds", "x"), CASES.values(), ids=CASES)
def test_a_lookup_gives_what_tf2_gives(messages, seconds, x):
    assert x_at(tree_of(*messages), seconds) == x


@pytest.mark.parametrize(
    ("messages", "seconds"),
    [
        ([(10, 1), (21, 2)], 15),
        ([(100, 5), (50, 0), (100.1, 5)], 50),
        ([(STATIC, 0), (10, 5)], 5),
        ([(10, 5), (11, 5), (STATIC, 2), (12, 5)], 10.5),
    ],
)
def test_a_lookup_fails_where_that_of_tf2_does(messages, seconds):
    with pytest.raises(ValueError, match="does not cover"):
        x_at(tree_of(*messages), seconds)


@pytest.mark.parametrize("now", [0.0, math.inf])
def test_the_parent_is_that_of_the_message_before_the_stamp(now):
    places = (STATIC, 1, "odom", "dock"), (STATIC, 3, "odom", "arm")
    moves = (10, 0, "dock", "base"), (10.1, 0, "dock", "base"), (10.5, 0.5, "arm", "base")
    tree = tree_of(*places, *moves, now=now)
    assert [x_at(tree, seconds) for seconds in (10.05, 10.49, 10.5)] == [1, 1, 3.5]


@pytest.mark.parametrize("seconds", [STATIC, 10])
@pytest.mark.parametrize(
    ("message", "cause"), [((math.nan,), "finite position"), ((0, "", "base"), "two frame names")]
)
def test_a_lookup_names_the_transform_that_was_left_out(seconds, message, cause):
    with pytest.raises(ValueError, match=f"to base on /tf.* left out.*{cause}"):
        x_at(tree_of((seconds, *message)), 10)


def test_a_publisher_that_lags_behind_another_loses_neither_its_messages():
    pairs = zip(drive(20, 23, 5), drive(15, 18, 1), strict=True)
    tree = tree_of(*(message for pair in pairs for message in pair))
    assert (x_at(tree, 16.05), x_at(tree, 22.05)) == (1, 5)


@pytest.mark.parametrize("end", [3, 8, 100])
@pytest.mark.parametrize("since", [0.25, 1.55, 2.95])
def test_a_clock_that_starts_again_is_followed_at_once(end, since):
    tree = tree_of(*drive(0, end, 1), *drive(0, since, 2))
    assert x_at(tree, since - 0.1) == 2
    (link,) = tree.moving_links("base", "odom")
    assert link.newest == pytest.approx(1e9 * (since - 0.05))


def test_one_message_from_the_far_future_does_no_lasting_harm():
    assert x_at(tree_of(*drive(10, 11, 1), (1e9, 7), *drive(11, 13, 2)), 12.55) == 2


def test_a_message_stands_for_stamps_that_are_very_near():
    assert x_at(tree_of((10, 1), (11, 2)), 11.019) == 2


@pytest.mark.parametrize("now", [0.0, math.inf])
def test_zero_is_a_stamp_like_any_other_at_the_start_of_a_simulation(now):
    assert x_at(tree_of((0, 1), (1, 2), now=now), 0) == 1


def test_a_recording_gives_what_held_at_each_stamp():
    messages = (STATIC, 7), (10, 1), (11, 2), (STATIC, 7), (12, 3), (STATIC, 9)
    tree = tree_of(*messages, now=math.inf)
    assert [x_at(tree, seconds) for seconds in (5, 10.5, 12, 20)] == [7, 1.5, 3, 9]


def test_a_transform_that_is_left_out_is_no_rival_and_no_second_parent():
    tree = tree_of((10, math.nan, "map", "odom"))
    tree.add_static(robot.links(make, ("odom", "odom", np.eye(4))).transforms)
    assert not tree.has_rival("map", "odom", 0.0)
    assert not tree.claim("map", "odom", 0.0)
