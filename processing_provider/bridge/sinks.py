"""Writes a result layer to wherever the user sent it: memory, a GeoPackage, another file or a database."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely
from qgis import core

from ...algorithms.output import geopackage
from ...algorithms.output.layers import ResultLayer
from ...algorithms.run import InputError, Run
from ...algorithms.staging import Stage, writing
from .compat import make_field
from .sources import crs_from

_BATCH = 5000
_IN_GEOPACKAGE = re.compile(r"""ogr:dbname='(?P<path>.+?\.gpkg)' table="(?P<table>.+?)".*""", re.IGNORECASE)
_AS_LAYER_URI = re.compile(r"(?P<path>.+\.gpkg)\|layername=(?P<table>.+)", re.IGNORECASE)


def destination_text(value: Any, context: core.QgsProcessingContext) -> str:
    if isinstance(value, core.QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, core.QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return str(value or "")


def destination_file(value: Any, context: core.QgsProcessingContext) -> tuple[Path | None, str]:
    """The file that a sink goes to, if it is one, and the layer's name there."""
    text = destination_text(value, context)
    if named := _IN_GEOPACKAGE.fullmatch(text):
        return Path(re.sub(r"\\([\\'])", r"\1", named["path"])), named["table"]
    if named := _AS_LAYER_URI.fullmatch(text):
        return Path(named["path"]), named["table"]
    is_appended = isinstance(value, core.QgsProcessingOutputLayerDefinition) and value.useRemapping()
    if is_appended or text == core.QgsProcessing.TEMPORARY_OUTPUT or re.match(r"\w\w+:", text):
        return None, ""
    path = Path(text) if Path(text).suffix else Path(f"{text}.gpkg")
    return path, path.stem


def write_sink(
    definition: core.QgsProcessingParameterFeatureSink,
    value: Any,
    layer: ResultLayer,
    stage: Stage,
    context: core.QgsProcessingContext,
    run: Run,
) -> str:
    """Gives the id or the source by which QGIS will know the layer."""
    final, table = destination_file(value, context)
    if final is None:
        return _add_features(definition, value, layer, context, run)
    source = str(final)
    if final.suffix.lower() == ".gpkg":
        geopackage.write_layer(stage, final, replace(layer, name=table), run)
        if table != final.stem or len(geopackage.layer_names(stage.path_for(final))) > 1:
            source += f"|layername={table}"
    else:
        path = stage.path_for(final)
        with writing(f'"{final}"'):
            try:
                _add_features(definition, str(path), layer, context, run)
            except core.QgsProcessingException as error:
                raise OSError(str(error).replace(str(path), final.name)) from error
            if len(layer) and core.QgsVectorLayer(str(path), "", "ogr").featureCount() != len(layer):
                raise OSError("some features are missing from it")
    if project := getattr(value, "destinationProject", None):
        details = core.QgsProcessingContext.LayerDetails(
            value.destinationName or layer.title, project, definition.name()
        )
        context.addLayerToLoadOnCompletion(source, details)
    return source


def _add_features(
    definition: core.QgsProcessingParameterFeatureSink,
    value: Any,
    layer: ResultLayer,
    context: core.QgsProcessingContext,
    run: Run,
) -> str:
    fields = core.QgsFields()
    for name, kind in layer.field_types().items():
        fields.append(make_field(name, kind))
    shape, shapes = layer.uniform_shapes()
    wkb_type = (
        core.QgsWkbTypes.parseType(shape.replace(" ", "")) if shape else core.QgsWkbTypes.Type.NoGeometry
    )
    sink, identifier = core.QgsProcessingParameters.parameterAsSink(
        definition,
        {definition.name(): value},
        fields,
        wkb_type,
        crs_from(layer.crs),
        context,
        core.QgsFeatureSink.SinkFlag.RegeneratePrimaryKey,
    )
    if sink is None:
        raise InputError(f'"{definition.description()}" could not be made. Choose another place for it.')
    rows = list(
        zip(
            shapely.to_wkb(shapes, output_dimension=3, flavor="iso").tolist(),
            *layer.plain_columns(),
            strict=True,
        )
    )
    for start in range(0, len(rows), _BATCH):
        run.progress(start / len(rows))
        batch = [_feature(fields, *row) for row in rows[start : start + _BATCH]]
        if not sink.addFeatures(batch, core.QgsFeatureSink.Flag.FastInsert):
            raise InputError(
                f'"{definition.description()}" could not be written: {sink.lastError()}. '
                "Check that the disk has room, or try a GeoPackage."
            )
    sink.flushBuffer()
    return identifier


def _feature(fields: core.QgsFields, wkb: bytes | None, *values: Any) -> core.QgsFeature:
    feature = core.QgsFeature(fields)
    feature.setAttributes(list(values))
    if wkb:
        geometry = core.QgsGeometry()
        geometry.fromWkb(wkb)
        feature.setGeometry(geometry)
    return feature
