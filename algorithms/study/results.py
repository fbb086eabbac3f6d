"""What a study found, and what it read to find it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..assessment.assess_inputs import AssessInputs
from ..assessment.conclusion import Assessment
from ..assessment.identity import ReportInputs
from ..flood.grids import GridFlood
from ..inputs.rasters import RasterSource
from ..inputs.spec import parameters_of
from ..inputs.units import FOOT, Units
from ..output.checksums import FilesRead, changed_files
from ..output.outcome import Outcome
from ..output.wording import Wording, labels_of
from ..report.assessment import assessment_values
from ..run import Finding, Rank, ranked
from .definition import SECTIONS, Study
from .flood_makers import MadeFlood


@dataclass(frozen=True)
class Results:
    study: Study
    made: MadeFlood | None
    assessment: Assessment
    analyses: dict[str, Outcome] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    read: FilesRead = field(default_factory=dict)

    @property
    def review(self) -> list[Finding]:
        """The serious findings, of the further analyses too."""
        return ranked(self.warnings, Rank.SERIOUS)

    @property
    def figures(self) -> dict[str, Any]:
        """The outputs of `assess` in lower case, and those of each further analysis under its section's name."""
        further = {name: outcome.values for name, outcome in self.analyses.items()}
        return _plain(assessment_values(self.assessment) | further)

    @property
    def further_layers(self) -> set[str]:
        """Those of the further analyses, which would hide the assessment's on a map."""
        return {layer.name for outcome in self.analyses.values() for layer in outcome.layers.values()}

    @property
    def others(self) -> list[Outcome]:
        """Of the flood that was made, and of the further analyses."""
        return [*([self.made.outcome] if self.made else []), *self.analyses.values()]

    @property
    def scenario_grids(self) -> list[tuple[str, RasterSource]]:
        """Those that the table of scenarios names, each with its scenario."""
        scenarios = [case.situation.overlay.scenario for case in self.assessment.cases]
        return list(dict.fromkeys((each.name, grid) for each in scenarios for grid in each.grids()))

    @property
    def title(self) -> str:
        name = self.study.inputs.dam_name
        kind = "Dam failure screening" if self.assessment.is_screening else "Dam failure assessment"
        return f"{kind}: {name}" if name else kind

    @property
    def units(self) -> Units:
        """The user's choice, else the depth grid's. A flood of polygons has none, and is reported in metres."""
        flood = self.assessment.cases[0].situation.overlay.failure.flood
        if self.study.inputs.units is not Units.FROM_RASTER:
            return self.study.inputs.units
        return Units.FEET if isinstance(flood, GridFlood) and flood.depth.factor == FOOT else Units.METRES

    @cached_property
    def wording(self) -> Wording:
        names = {name for case in self.assessment.cases for name in (case.scenario, case.time)}
        sections = [SECTIONS[name] for name in (*self.study.sections, *SECTIONS)]
        made = self.made.grids if self.made else {}
        return Wording(
            self.units,
            labels_of([AssessInputs, *sections]),
            sorted({self.study.inputs.dam_name, *names} - {""}),
            {
                grid.name: f"the {name.replace('_', '-').replace('dv', 'DV')} grid"
                for name, grid in made.items()
            },
        )

    def changed_files(self) -> list[Path]:
        """The input files that are not as they were read."""
        return changed_files(self.read)

    def signed(self, **identity: Any) -> "Results":
        """The same results under another name, ID, owner or author. The keys are those of `ReportInputs`."""
        known = {"dam_name", *(parameter.name for parameter in parameters_of(ReportInputs))}
        if others := identity.keys() - known:
            raise TypeError(f"These would change the results: {', '.join(sorted(others))}")
        return replace(
            self,
            study=replace(self.study, inputs=replace(self.study.inputs, **identity)),
            assessment=replace(self.assessment, inputs=replace(self.assessment.inputs, **identity)),
        )


def _plain(value: Any) -> Any:
    """As JSON can hold it, which has no NaN and knows no numpy."""
    if isinstance(value, dict):
        return {key.lower(): _plain(each) for key, each in value.items()}
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
