"""Problems and results pickle, so any executor can spread frames over its workers.

pip install "dask[distributed]"
python examples/frames_on_a_cluster.py [SCHEDULER]
"""

import argparse

from dask.distributed import Client, LocalCluster

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scheduler", nargs="?", help="its address; by default, two local workers")
    cluster = parser.parse_args().scheduler or LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    problems = [scenes.registration(200, 0.8, seed=seed).problem for seed in range(8)]
    with Client(cluster) as client:
        results = client.gather(client.map(ore.solve, problems, time_limit=10))
    for frame, result in enumerate(results):
        print(f"frame {frame}: {result.status}, certified: {result.certificate.certified}")


if __name__ == "__main__":
    main()
