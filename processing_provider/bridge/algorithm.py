"""The base of every algorithm: it declares, converts, calls the engine and writes the outcome safely."""

from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QIcon

from ...algorithms.inputs.spec import Inputs, Kind, parameters_of
from ...algorithms.inputs.unused import name_unused
from ...algorithms.output import html
from ...algorithms.output.outcome import Outcome
from ...algorithms.output.qml import layer_qml, raster_qml
from ...algorithms.report.provenance import closing_sections, input_files
from ...algorithms.run import Cancelled, InputError, Run
from ...algorithms.staging import Stage, staged
from ...algorithms.words import figure
from .loading import dress_when_loaded
from .manual import page_of, page_url
from .outputs import REVIEW, WARNINGS, Destination, LayerOutput, Number, Output, RasterOutput
from .parameters import definition_of, names_no_file, read_inputs, table_file, tr
from .provider import ICON
from .sinks import destination_file, write_sink

GROUPS = {
    "assess": "Whole assessment",
    "flood": "Flood",
    "exposure": "Exposure",
    "consequences": "Consequences",
    "risk": "Risk",
}


@dataclass(frozen=True)
class Job:
    """One run of an algorithm."""

    run: Run
    stage: Stage
    finals: dict[str, Path]  # where each raster, file or folder that the user asked for will end up
    wanted: set[str]  # every destination that the user asked for
    context: core.QgsProcessingContext

    def path(self, output: str) -> Path | None:
        """The temporary path to write an output to, or None if it was not asked for."""
        return self.stage.path_for(self.finals[output]) if output in self.finals else None


class DamHazardAlgorithm(core.QgsProcessingAlgorithm):
    """Its id is the name of its module, and its help is its docstring."""

    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    INPUTS: ClassVar[type[Inputs]]
    OUTPUTS: ClassVar[tuple[Output, ...]]
    REQUIRED: ClassVar[tuple[str, ...]] = ()  # inputs that are optional elsewhere, in lower case
    ADVANCED: ClassVar[tuple[str, ...]] = ()  # inputs that are in view in shorter dialogs
    NAMES_UNUSED: ClassVar[bool] = (
        True  # False where the engine does it, since rows of a table set inputs too
    )

    def compute(self, inputs: Any, job: Job) -> Outcome:
        """Runs on a worker thread."""
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return tr(GROUPS[self.GROUP])

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortHelpString(self) -> str:
        paragraphs = [" ".join(text.split()) for text in (type(self).__doc__ or "").split("\n\n")]
        return "".join(f"<p>{escape(tr(text))}</p>" for text in paragraphs)

    def helpUrl(self) -> str:
        return page_url(page_of(self.name(), self.GROUP)).toString()

    def createInstance(self) -> "DamHazardAlgorithm":
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in parameters_of(self.INPUTS):
            shown = replace(parameter, advanced=parameter.advanced or parameter.name in self.ADVANCED)
            self.addParameter(definition_of(shown, parameter.required or parameter.name in self.REQUIRED))
        for output in (*self.OUTPUTS, WARNINGS, REVIEW):
            add = self.addParameter if isinstance(output, Destination) else self.addOutput
            add(output.definition())

    def checkParameterValues(
        self, values: dict[str, Any], context: core.QgsProcessingContext
    ) -> tuple[bool, str]:
        """Gives the engine's message for a number out of range, and lets through tables that only it reads."""
        values = dict(values)
        for parameter in parameters_of(self.INPUTS):
            name, value = parameter.name.upper(), values.get(parameter.name.upper())
            if parameter.kind in (Kind.TABLE, Kind.LAYER) and table_file(value):
                values[name] = core.QgsVectorLayer("None", "", "memory")
            elif parameter.kind in (Kind.NUMBER, Kind.INTEGER) and isinstance(value, int | float):
                try:
                    parameter.check(value)
                except InputError as error:
                    return False, str(error)
        return super().checkParameterValues(values, context)

    def prepareAlgorithm(
        self, values: dict[str, Any], context: core.QgsProcessingContext, feedback: Any
    ) -> bool:
        try:
            self._inputs: Inputs | InputError = read_inputs(self.INPUTS, values, context)
        except InputError as error:
            self._inputs = error  # Raised from here, a script would get "There were errors" and no cause.
        return True

    def processAlgorithm(
        self, values: dict[str, Any], context: core.QgsProcessingContext, feedback: Any
    ) -> dict[str, Any]:
        feedback = feedback or core.QgsProcessingFeedback()
        run = Run(lambda share: feedback.setProgress(100 * share), feedback.pushWarning, feedback.isCanceled)
        try:
            results = self._process(values, context, run)
        except (InputError, Cancelled) as error:
            message = str(error) or tr("Cancelled. Nothing was written.")
        else:
            for finding in run.review:
                feedback.pushWarning(f"{tr('Serious')}: {finding}")
            for output in self.OUTPUTS:
                if isinstance(output, Number) and (value := results[output.name]) is not None:
                    feedback.pushInfo(
                        f"{tr(output.label)}: {value if isinstance(value, str) else figure(value, 4)}"
                    )
            feedback.setProgress(100)
            return results
        raise core.QgsProcessingException(message)

    def _process(
        self, values: dict[str, Any], context: core.QgsProcessingContext, run: Run
    ) -> dict[str, Any]:
        inputs = self._inputs
        if isinstance(inputs, InputError):
            raise inputs
        if self.NAMES_UNUSED:
            name_unused([inputs], run)
        asked = [
            o for o in self.OUTPUTS if isinstance(o, Destination) and not names_no_file(values.get(o.name))
        ]
        for output in self.OUTPUTS:
            if isinstance(output, Destination) and not output.optional and output not in asked:
                raise InputError(f'The output "{output.label}" ({output.name}) has no name. Give it a file.')
        results = {o.name: self._final(o, values, context) for o in asked if not isinstance(o, LayerOutput)}
        finals = {name: Path(text) for name, text in results.items()}
        with staged(input_files(inputs)) as stage:
            sinks = [
                destination_file(values[o.name], context)[0] for o in asked if isinstance(o, LayerOutput)
            ]
            stage.reserve(
                [path for path in finals.values() if path.suffix and not path.is_dir()]
                + [*filter(None, sinks)]
            )
            outcome = self.compute(
                inputs, Job(run.part(0, 0.85), stage, finals, {o.name for o in asked}, context)
            )
            for output in asked:
                if isinstance(output, LayerOutput) and (layer := outcome.layers.get(output.name)) is not None:
                    definition, value = self.parameterDefinition(output.name), values[output.name]
                    source = results[output.name] = write_sink(
                        definition, value, layer, stage, context, run.part(0.85, 1)
                    )
                    if context.willLoadLayerOnCompletion(source):
                        title = getattr(value, "destinationName", "") or layer.title
                        dress_when_loaded(context, source, title, layer_qml(layer, layer.uniform_shapes()[0]))
            for name in outcome.raster_styles.keys() & finals.keys():
                dress_when_loaded(context, results[name], "", raster_qml(outcome.raster_styles[name]))
            if outcome.sections and "REPORT" in finals:
                sections = outcome.sections + closing_sections(inputs, outcome.method_tables, run.warnings)
                stage.path_for(finals["REPORT"]).write_text(html.page(self.TITLE, sections), encoding="utf-8")
            run.check()
        figures = {o.name: outcome.values.get(o.name) for o in self.OUTPUTS if isinstance(o, Number)}
        figures = {name: v.item() if isinstance(v, np.generic) else v for name, v in figures.items()}
        return (
            results | figures | {WARNINGS.name: "\n".join(run.warnings), REVIEW.name: "\n".join(run.review)}
        )

    def _final(self, output: Destination, values: dict[str, Any], context: core.QgsProcessingContext) -> str:
        if not isinstance(output, RasterOutput):
            return self.parameterAsFileOutput(values, output.name, context)
        path = self.parameterAsOutputLayer(values, output.name, context)
        if not path.lower().endswith((".tif", ".tiff")):
            raise InputError(f'The output "{path}" must be a GeoTIFF. End its name with .tif.')
        return path
