"""Runs a dam break on a grid in ANUGA, at its fastest settings. bench_malpasset.py starts it in ANUGA's environment."""

import sys
import time

import anuga
import numpy as np

case = np.load(sys.argv[1])
cell_m, is_valid = float(case["cell_m"]), np.isfinite(case["bed"])
# Each cell is two triangles at the cell's ground level.
rows, cols = np.nonzero(is_valid)
across = is_valid.shape[1] + 1
corner = rows * across + cols
triangles = np.column_stack(
    [corner, corner + across, corner + across + 1, corner, corner + across + 1, corner + 1]
).reshape(-1, 3)
used, triangles = np.unique(triangles, return_inverse=True)
domain = anuga.Domain(np.column_stack([used % across, -(used // across)]) * cell_m, triangles.reshape(-1, 3))
bed, start = (np.repeat(case[name][is_valid], 2) for name in ("bed", "depth"))
domain.set_flow_algorithm("DE0")
domain.set_store(False)
domain.set_quantity("elevation", bed, location="centroids")
domain.set_quantity("stage", bed + start, location="centroids")
domain.set_quantity("friction", float(case["manning_n"]))
domain.set_boundary({"exterior": anuga.Reflective_boundary(domain)})
domain.set_compute_mode("unified", strict=True)
domain.set_use_active_set(True)

start = start[::2]
peak, arrival_s = start.copy(), np.full(len(start), np.nan)
cpu_s, resumed = 0.0, time.process_time()
for second in domain.evolve(yieldstep=4, finaltime=float(case["seconds"])):
    cpu_s += time.process_time() - resumed  # Neither making the mesh nor keeping the peaks is counted.
    depth = (domain.quantities["stage"].centroid_values - bed).reshape(-1, 2).mean(axis=1)
    np.maximum(peak, depth, out=peak)
    arrival_s[np.isnan(arrival_s) & (depth >= start + case["arrival_m"])] = second
    resumed = time.process_time()

grids = np.full((2, *is_valid.shape), np.nan)
grids[:, is_valid] = peak, arrival_s
np.savez(sys.argv[2], depth=grids[0], arrival_s=grids[1], cpu_s=cpu_s)
