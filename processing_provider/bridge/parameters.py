"""Makes Processing parameters from the engine's declarations, and reads their values back."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from qgis import core
from qgis.PyQt.QtCore import QCoreApplication, QVariant

from ...algorithms.inputs.files import FileLayer
from ...algorithms.inputs.paths import LAYER_MARK
from ...algorithms.inputs.spec import Inputs, Kind, Parameter, is_blank, parameters_of
from ...algorithms.inputs.tables import TABLE_SUFFIXES, TableSource
from ...algorithms.run import InputError
from .meshes import MeshSource, cannot_open
from .sources import QgisLayer, raster_source, table_source, wkt_of

T = TypeVar("T", bound=Inputs)
Values = Mapping[str, Any]

_TYPES = core.QgsProcessing.SourceType
SHAPE_TYPES = {
    "point": _TYPES.TypeVectorPoint,
    "line": _TYPES.TypeVectorLine,
    "polygon": _TYPES.TypeVectorPolygon,
}


def tr(text: str) -> str:
    return QCoreApplication.translate("DamHazard", text)


class _MeshParameter(core.QgsProcessingParameterMeshLayer):
    def checkValueIsAcceptable(self, value: Any, context: core.QgsProcessingContext | None = None) -> bool:
        """Lets any file through, so that the run can say what one that does not open lacks."""
        return _is_file(value) or super().checkValueIsAcceptable(value, context)


def _is_file(value: Any) -> bool:
    return isinstance(value, str) and os.path.isfile(value)  # noqa: PTH113 (a Path raises for a long text)


def unit_in_words(parameter: Parameter) -> str:
    """Both of them, where another parameter picks one."""
    unit = parameter.unit
    return unit if isinstance(unit, str) else tr("{} or {}").format(*unit)


def label_of(parameter: Parameter) -> str:
    """With the unit of a number, unless the label ends with one in brackets."""
    label = tr(parameter.label)
    return f"{label} ({unit_in_words(parameter)})" if parameter.unit and not label.endswith(")") else label


def definition_of(parameter: Parameter, required: bool) -> core.QgsProcessingParameterDefinition:
    name, label, default = parameter.name.upper(), label_of(parameter), parameter.default
    kind = parameter.kind
    if kind is Kind.RASTER:
        made = core.QgsProcessingParameterRasterLayer(name, label)
    elif kind is Kind.LAYER:
        made = core.QgsProcessingParameterFeatureSource(
            name, label, [SHAPE_TYPES[s] for s in parameter.shapes] or [_TYPES.TypeVector]
        )
    elif kind is Kind.TABLE:
        made = core.QgsProcessingParameterVectorLayer(name, label, [_TYPES.TypeVector])
    elif kind is Kind.MESH:
        made = _MeshParameter(name, label)
    elif kind in (Kind.FIELD, Kind.FIELDS):
        made = core.QgsProcessingParameterField(
            name, label, None, parameter.of.upper(), allowMultiple=kind is Kind.FIELDS
        )
    elif kind in (Kind.NUMBER, Kind.INTEGER):
        types = core.QgsProcessingParameterNumber.Type
        made = core.QgsProcessingParameterNumber(
            name, label, types.Double if kind is Kind.NUMBER else types.Integer, default
        )
        if math.isfinite(parameter.minimum):
            made.setMinimum(parameter.minimum)
        if math.isfinite(parameter.maximum):
            made.setMaximum(parameter.maximum)
    elif kind is Kind.CHOICE:
        members = parameter.choices
        made = core.QgsProcessingParameterEnum(
            name, label, [tr(m.value) for m in members], False, members.index(default)
        )
    elif kind is Kind.FLAG:
        made = core.QgsProcessingParameterBoolean(name, label, default)
    elif kind is Kind.TEXT:
        made = core.QgsProcessingParameterString(name, label, default or None)
    elif kind is Kind.CRS:
        made = core.QgsProcessingParameterCrs(name, label)
    else:
        behaviour = core.QgsProcessingParameterFile.Behavior
        made = core.QgsProcessingParameterFile(
            name, label, behaviour.Folder if kind is Kind.FOLDER else behaviour.File
        )
    flags = core.QgsProcessingParameterDefinition.Flag
    # The model builder calls a step invalid if it lacks a parameter that is not optional, default or no default.
    if not required:
        made.setFlags(made.flags() | flags.FlagOptional)
    if parameter.advanced:
        made.setFlags(made.flags() | flags.FlagAdvanced)
    made.setHelp(tr(parameter.help))
    return made


def is_unset(value: Any) -> bool:
    return is_blank(value) or (isinstance(value, QVariant) and value.isNull())


def names_no_file(destination: Any) -> bool:
    """The batch dialog adds its usual ending even to an output that was left blank."""
    if isinstance(destination, core.QgsProcessingOutputLayerDefinition):
        if destination.sink.propertyType() != core.QgsProperty.fromValue("").propertyType():
            return False
        destination = destination.sink.staticValue()
    return is_unset(destination) or (
        isinstance(destination, str) and bool(re.fullmatch(r"\.\w+", Path(destination).name))
    )


def table_file(value: Any) -> Path | None:
    """A table given by its path, perhaps with a sheet. QGIS need not be able to open it."""
    file = value.partition(LAYER_MARK)[0] if isinstance(value, str) else ""
    return Path(file) if file.lower().endswith(TABLE_SUFFIXES) and _is_file(file) else None


def mesh_file(value: Any, context: core.QgsProcessingContext) -> Path | None:
    """A mesh given by its path, and not loaded. Opening one reads all its steps, so that is left to the worker."""
    if not _is_file(value):
        return None
    return None if core.QgsProcessingUtils.mapLayerFromString(value, context, False) else Path(value)


def read_inputs(inputs: type[T], values: Values, context: core.QgsProcessingContext) -> T:
    """Call it on the main thread. What it gives is safe on any."""
    return inputs(**read_values(inputs, values, context))


def read_values(inputs: type[Inputs], values: Values, context: core.QgsProcessingContext) -> dict[str, Any]:
    """Those that are set, by their names in lower case."""
    found = {}
    for parameter in parameters_of(inputs):
        if not is_unset(values.get(parameter.name.upper())):
            value = _read(parameter, dict(values), context)
            if not is_blank(value):
                found[parameter.name] = value
    return found


def _read(parameter: Parameter, values: dict[str, Any], context: core.QgsProcessingContext) -> Any:
    get, kind = core.QgsProcessingParameters, parameter.kind
    asked = definition_of(parameter, False), values, context
    value = values[parameter.name.upper()]
    if kind is Kind.RASTER:
        return raster_source(_opened(get.parameterAsRasterLayer(*asked), parameter, value))
    if kind is Kind.LAYER:
        if (path := table_file(value)) and not core.QgsProcessingUtils.mapLayerFromString(value, context):
            return FileLayer(path, value.partition(LAYER_MARK)[2])
        return _layer_source(parameter, value, context)
    if kind is Kind.TABLE:
        if isinstance(value, TableSource):
            return value
        path = table_file(value)
        return (
            TableSource.from_file(path, value.partition(LAYER_MARK)[2])
            if path
            else table_source(_opened(get.parameterAsVectorLayer(*asked), parameter, value))
        )
    if kind is Kind.MESH:
        if path := mesh_file(value, context):
            return MeshSource.from_file(path)
        if (mesh := get.parameterAsMeshLayer(*asked)) is None:
            raise cannot_open(str(value))
        return MeshSource.from_layer(mesh)
    if kind is Kind.FIELDS:
        return tuple((getattr(get, "parameterAsStrings", None) or get.parameterAsFields)(*asked))
    if kind is Kind.NUMBER:
        return get.parameterAsDouble(*asked)
    if kind is Kind.INTEGER:
        return get.parameterAsInt(*asked)
    if kind is Kind.CHOICE:
        return parameter.choices[get.parameterAsEnum(*asked)]
    if kind is Kind.FLAG:
        return get.parameterAsBool(*asked)
    if kind is Kind.CRS:
        return wkt_of(get.parameterAsCrs(*asked))
    text = get.parameterAsString(*asked)
    return Path(text) if text and kind in (Kind.FILE, Kind.FOLDER) else text


def _opened(layer: Any, parameter: Parameter, value: Any) -> Any:
    if layer is None or not layer.isValid():
        shown = value.name() if isinstance(value, core.QgsMapLayer) else value
        raise InputError(f'{parameter}: "{shown}" cannot be opened. Check that the file is there and whole.')
    return layer


def _layer_source(parameter: Parameter, value: Any, context: core.QgsProcessingContext) -> QgisLayer:
    definition = value if isinstance(value, core.QgsProcessingFeatureSourceDefinition) else None
    source = definition.source if definition else value
    as_layer = core.QgsProcessingParameterVectorLayer("LAYER")
    layer = _opened(
        core.QgsProcessingParameters.parameterAsVectorLayer(as_layer, {"LAYER": source}, context),
        parameter,
        source,
    )
    request, notes = core.QgsFeatureRequest(), []
    if definition and getattr(definition, "filterExpression", ""):
        request.setFilterExpression(definition.filterExpression)
        request.setExpressionContext(layer.createExpressionContext())
        notes.append(f"filter {definition.filterExpression}")
    if definition and definition.selectedFeaturesOnly:
        chosen = set(layer.selectedFeatureIds())
        if notes:
            chosen &= {feature.id() for feature in layer.getFeatures(request)}
        request = core.QgsFeatureRequest().setFilterFids(sorted(chosen))
        notes.append(f"{len(chosen):,} selected features")
    if definition and definition.featureLimit >= 0:
        request.setLimit(definition.featureLimit)
        notes.append(f"the first {definition.featureLimit:,} features")
    return QgisLayer(layer, context.transformContext(), request, ", ".join(notes))
