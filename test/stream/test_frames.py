import math

from recordings import cloud

from outlier_robust_estimation.stream.frames import SOURCE, TARGET, Assembler, nanoseconds

POINT = {"target": [[0.0, 0.0, 0.0]]}


def test_a_repeated_stamp_pairs_the_newer_cloud_and_reports_the_older():
    assembler, older, newer = Assembler(), cloud(0, **POINT), cloud(0, **POINT)
    assert assembler.add(SOURCE, older, 0.0) == []
    (orphan,) = assembler.add(SOURCE, newer, 0.1)
    (pair,) = assembler.add(TARGET, cloud(0, **POINT), 0.2)
    assert orphan.fault
    assert orphan.clouds[SOURCE] is older
    assert not pair.fault
    assert pair.clouds[SOURCE] is newer


def test_few_clouds_wait_at_once_and_each_is_reported_once():
    assembler, clouds = Assembler(), [cloud(index, **POINT) for index in range(1000)]
    pushed_out = [frame for entry in clouds for frame in assembler.add(TARGET, entry, 0.0)]
    waiting = assembler.expire(math.inf)
    assert len(waiting) <= 200
    stamps = [nanoseconds(frame.header) for frame in pushed_out + waiting]
    assert stamps == [nanoseconds(entry.header) for entry in clouds]
