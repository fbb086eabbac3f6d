"""The kinds of output that an algorithm can declare."""

from dataclasses import dataclass

from qgis import core

from .parameters import SHAPE_TYPES, tr


@dataclass(frozen=True)
class Number:
    name: str
    label: str

    def definition(self) -> core.QgsProcessingOutputDefinition:
        return core.QgsProcessingOutputNumber(self.name, tr(self.label))


class Words(Number):
    def definition(self) -> core.QgsProcessingOutputDefinition:
        return core.QgsProcessingOutputString(self.name, tr(self.label))


@dataclass(frozen=True)
class Destination:
    name: str
    label: str
    help: str
    optional: bool = False

    def definition(self) -> core.QgsProcessingDestinationParameter:
        made = self._make(self.name, tr(self.label))
        made.setHelp(tr(self.help))
        if self.optional:
            made.setFlags(made.flags() | core.QgsProcessingParameterDefinition.Flag.FlagOptional)
        return made

    def _make(self, name: str, label: str) -> core.QgsProcessingDestinationParameter:
        raise NotImplementedError


@dataclass(frozen=True)
class LayerOutput(Destination):
    """Written from the outcome's layer of the same name."""

    shape: str = "any"  # or point, line, polygon, table
    by_default: bool = True

    def _make(self, name: str, label: str) -> core.QgsProcessingDestinationParameter:
        types = core.QgsProcessing.SourceType
        kinds = SHAPE_TYPES | {"any": types.TypeVectorAnyGeometry, "table": types.TypeVector}
        return core.QgsProcessingParameterFeatureSink(
            name, label, kinds[self.shape], createByDefault=self.by_default
        )


class RasterOutput(Destination):
    """Written by the algorithm, to the temporary path that it is given."""

    def _make(self, name: str, label: str) -> core.QgsProcessingDestinationParameter:
        return core.QgsProcessingParameterRasterDestination(name, label)


@dataclass(frozen=True)
class FileOutput(Destination):
    """Written by the algorithm. REPORT is written from the outcome's sections, where it has any."""

    file_filter: str = ""
    by_default: bool = True

    def _make(self, name: str, label: str) -> core.QgsProcessingDestinationParameter:
        return core.QgsProcessingParameterFileDestination(
            name, label, self.file_filter, createByDefault=self.by_default
        )


class FolderOutput(Destination):
    def _make(self, name: str, label: str) -> core.QgsProcessingDestinationParameter:
        return core.QgsProcessingParameterFolderDestination(name, label)


Output = Number | Destination
REPORT = FileOutput(
    "REPORT",
    "Report",
    "One self-contained page with the results, warnings and sources.",
    True,
    "HTML files (*.html)",
)
RESULT_LAYERS = FileOutput(
    "OUTPUT",
    "Result layers",
    "Styled layers and tables. Other layers in the file are kept.",
    False,
    "GeoPackage (*.gpkg)",
)
SPREADSHEET = FileOutput(
    "SPREADSHEET", "Tables as a workbook", "The report's tables, in full.", True, "Workbooks (*.xlsx)", False
)
WARNINGS = Words("WARNINGS", "Warnings, one a line")
REVIEW = Words("REVIEW", "Serious findings, one a line")
PAR = Number("PAR", "Population at risk")
LIVES_IN_JEOPARDY = Number("LIVES_IN_JEOPARDY", "Lives in jeopardy")
LIVES_IN_JUDGEMENT = Number("LIVES_IN_JUDGEMENT", "Residents in ACER 11's judgement zone")
LIFE_LOSS = Number("LIFE_LOSS", "Life loss")
LIFE_LOSS_LOW = Number("LIFE_LOSS_LOW", "Life loss, low estimate")
LIFE_LOSS_HIGH = Number("LIFE_LOSS_HIGH", "Life loss, high estimate")
LIFE_LOSS_UNWARNED = Number("LIFE_LOSS_UNWARNED", "Life loss with no warning")
FERC_CATEGORY = Number("FERC_CATEGORY", "FERC consequence category")
HAZARD_CLASS = Words("HAZARD_CLASS", "Hazard class")
REASON = Words("REASON", "Reason")
