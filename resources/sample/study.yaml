# A reconstruction of a published case, in part made up. See README.md beside this file.
version: 1
dam_name: Hughesdale Pond Upper Dam (reconstruction)
dam_location: Johnston, Rhode Island
map_terrain: terrain.tif
scheme: washington
method: graham
scenario_name: Sunny day
depth: depth.tif
velocity: velocity.tif
arrival: arrival.tif
warning_issued: 0
blocks: blocks.geojson
population_field: population
dwellings_field: dwellings
count_fields: [age_0_17, age_65_up, female]
structures: structures.geojson
persons_per_workplace: 2
roads: roads.geojson
aadt_field: aadt
speed_field: speed_mph
recreation: recreation.geojson
trails: trails.geojson
facilities: facilities.geojson
routes: routes.geojson
dam: dam.geojson
downstream_class: significant
scenarios:
  - name: Design flood
    depth: design_depth.tif
    velocity: design_velocity.tif
    arrival: design_arrival.tif
    no_failure_depth: design_no_failure_depth.tif
    no_failure_velocity: design_no_failure_velocity.tif
    warning_issued: -60
    traffic_factor: 0.2
times:
  - {name: Night, share: 0.5, time_of_day: night, traffic_share: 0.15, traffic_hours: 12}
  - {name: Day, share: 0.375, time_of_day: day, occupancy: 0.5, traffic_share: 0.85, traffic_hours: 12}
  - {name: Summer day, share: 0.125, time_of_day: day, season: summer, occupancy: 0.5, traffic_share: 0.85, traffic_hours: 12}
evacuation:
  destinations: destinations.geojson
  over_65_field: age_65_up
  alternatives:
    - {name: Order two hours sooner, minutes_earlier: 120}
    - {name: Sirens and drills, diffusion: fast, mobilisation: good_likely}
    - {name: Both, minutes_earlier: 120, diffusion: fast, mobilisation: good_likely}
  iterations: 100
  sweep_iterations: 20
damages:
  price_year: 2023
risk:
  loading: risk/loading.csv
  response: risk/event_tree.csv
  repairs: risk/repairs.csv
  discount_percent: 3
  individual_fatality: 0.1
  steps: 0
