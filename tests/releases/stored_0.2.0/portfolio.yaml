version: 1
population_grid: people.tif
scheme: own
scheme_table: classes.csv
dambreak:
  terrain: terrain.tif
