"""Writers that know no analysis: GeoPackage, styles, HTML, workbook, charts, maps and numbers as text."""
