"""The findings of the flood checks as a layer and a report section."""

from dataclasses import replace

import numpy as np

from ..flood.checks.findings import CHECKS, Finding, Findings
from ..flood.checks.patches import MOST_KEPT
from ..output.layers import ResultLayer
from ..output.listings import table_layer
from ..output.outcome import Bullets, Listing, Outcome, Part, Section, Text
from ..output.styles import KINDS, Class, Style
from ..words import counted, figure

CHECK_TABLES = ("flood_checks",)
_FIELDS = {
    "check": ("Check", "text"),
    "finding": ("Finding", "text"),
    "area_m2": ("Area (m²)", "real"),
    "measure": ("Measure", "text"),
    "value": ("Value", "real"),
    "unit": ("Unit", "text"),
    "advice": ("What to look at", "text"),
}


def _shown(finding: Finding, metres: float) -> tuple[np.ndarray, str]:
    """Its values in the depth grid's unit, and that unit."""
    unit = finding.check.unit
    return finding.values / (metres if "{}" in unit else 1), unit.format("m" if metres == 1 else "ft")


def findings_layer(findings: Findings) -> ResultLayer:
    """A point at the worst cell of each place."""
    rows = []
    for finding in findings.made:
        check, (values, unit) = finding.check, _shown(finding, findings.metres)
        rows += [
            (check.key, check.title, area_m2, check.measure, value, unit, check.advice)
            for area_m2, value in zip(finding.areas_m2.tolist(), values.tolist(), strict=True)
        ]
    classes = [Class(check.title, KINDS[at], check.key, size=1.3) for at, check in enumerate(CHECKS)]
    return replace(
        table_layer("flood_findings", "Findings of the flood checks", _FIELDS, rows),
        shapes=np.concatenate([finding.points for finding in findings.made]),
        crs=findings.crs,
        style=Style("check", classes, outline="#ffffff", marker="diamond"),
        is_shown=False,
    )


def findings_section(findings: Findings) -> Section:
    made = {finding.check: finding for finding in findings.made}
    rows: list[list[object]] = []
    for check in CHECKS:
        if (finding := made.get(check)) is None:
            rows.append([check.title, None, None, "Not checked: no grid for it"])
            continue
        values, unit = _shown(finding, findings.metres)
        worst = f"{check.measure.capitalize()} {figure(values.max())} {unit}" if finding.count else "Passed"
        rows.append([check.title, finding.count, finding.area_m2 or None, worst])
    total = sum(finding.count for finding in findings.made)
    summary = (
        f"The checks found {counted(total, 'place')} to look at" if total else "The checks found nothing"
    )
    summary += f' in "{findings.name}". They change no result, and do not show that the model is right.'
    if total > findings.count:
        summary += f" The layer holds the {MOST_KEPT} largest of each kind."
    parts: list[Part] = [Text(summary), Listing("Checks", ["Check", "Places", "Area (m²)", "Result"], rows)]
    if total:
        parts.append(Bullets([f"{check.title}. {check.advice}" for check in made if made[check].count]))
    return Section("Checks of the flood", parts)


def findings_outcome(findings: Findings) -> Outcome:
    return Outcome(
        {"FINDINGS": findings.count},
        {"OUTPUT": findings_layer(findings)},
        sections=[findings_section(findings)],
        method_tables=CHECK_TABLES,
    )
