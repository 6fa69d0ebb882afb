from dataclasses import replace

import pytest
import yard_robot as robot

from outlier_robust_estimation.core.pose import IDENTITY
from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.localization.reports.broadcast import Broadcast
from outlier_robust_estimation.localization.reports.outcome import ScanOutcome
from outlier_robust_estimation.stream.frames import Frame
from outlier_robust_estimation.stream.outcome import Link

OPTIONS, LINK = ScanOptions(publish_tf=True, coast_limit=2.0), Link("map", "odom", IDENTITY)


def scan(seconds, fixed, options=OPTIONS, **further):
    frame = Frame({"points": make("std_msgs/Empty", structure_needs_at_least_one_member=0)}, 0.0)
    frame.clouds["points"].header = robot.header(make, seconds, "lidar")
    names = {"parent": "map", "child": "base", "reference": "map"}
    return ScanOutcome(frame, options, correction=LINK if fixed else None, **names, **further)


def sent(*outcomes):
    broadcast = Broadcast()
    return [dated and dated.stamp / 1e9 for dated in map(broadcast.after, outcomes)]


def test_it_is_dated_ahead_and_repeated_until_the_coast_limit():
    scans = (9, False), (10, True), (11, False), (12, False), (12.1, False), (20, True)
    assert sent(*(scan(*each) for each in scans)) == [None, 10.5, 11.5, 12.5, None, 20.5]


def test_with_no_tolerance_it_has_the_scans_stamp_and_goes_once():
    options = replace(OPTIONS, transform_tolerance=0.0)
    assert sent(scan(10, True, options), scan(11, False, options)) == [10, None]


def test_no_stamp_is_sent_twice_or_out_of_order():
    broadcast = Broadcast()
    broadcast.after(scan(10, True))
    assert broadcast.repeated(10**10, OPTIONS) is None
    ahead = broadcast.repeated(11 * 10**9, OPTIONS).stamp
    assert broadcast.after(scan(10.5, True)).stamp == ahead + 1


@pytest.mark.parametrize("ending", [scan(3, False), scan(10.1, False, starts_over=True)])
def test_a_clock_that_starts_again_or_a_new_map_ends_it(ending):
    assert sent(scan(10, True), ending, scan(4, True)) == [10.5, None, 4.5]
