from osgeo_utils.samples import validate_gpkg


def faults_of(path):
    """What GDAL's validator finds, with its extra checks of every row."""
    return validate_gpkg.check(str(path), abort_at_first_error=False, extra_checks=True)
