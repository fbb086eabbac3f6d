# A made-up valley. 100 people live in one cell of its floor, 300 m below the dam.
version: 1
dam_name: Mill
dam_id: XX1
dam_owner: The town
prepared_by: The engineer
dam: dam.geojson
population_grid: people.tif
scheme: own
scheme_table: classes.csv
layers_complete: true
warning_minutes: 0
dambreak:
  terrain: terrain.tif
  size_units: feet
  dam_height: 26
  storage: 160
