"""Runs a `viager` command on a new cluster of two one-thread workers, and adds to its timings:

- `command`, the seconds that the command took, without those of starting the cluster;
- `tasks`, the seconds that the workers spent computing, in all;
- `parts`, the most parts into which a loop could be split.
"""

import subprocess
import sys
import time

from distributed import Client, LocalCluster, get_task_stream


def main(command: list[str]) -> None:
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
        get_task_stream(client) as stream,
    ):
        start = time.perf_counter()
        subprocess.run([*command, "--cluster", cluster.scheduler_address], check=True)
        print(f"command {time.perf_counter() - start}", file=sys.stderr)
    tasks = [task for task in stream.data if task["key"][0].startswith("viager-compute")]
    spans = [span for task in tasks for span in task["startstops"] if span["action"] == "compute"]
    print(f"tasks {sum(span['stop'] - span['start'] for span in spans)}", file=sys.stderr)
    print(f"parts {max(task['key'][2] for task in tasks)}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
