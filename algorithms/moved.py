"""Keeps released import paths working. An old path gives the very module that now has its code."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# `study` was a module and is now a package, which hands out that module's names itself.
MOVED = {
    "analyses": "study.analyses",
    "assessment.inputs": "assessment.assess_inputs",
    "consequences.damages.annual": "consequences.damages.expected_annual",
    "consequences.damages.buildings": "consequences.damages.building_damage",
    "consequences.damages.curves": "consequences.damages.depth_damage",
    "consequences.damages.inputs": "consequences.damages.damage_inputs",
    "consequences.damages.land": "consequences.damages.habitat",
    "consequences.equations": "consequences.community_equations",
    "consequences.warning": "consequences.warning_times",
    "evacuation.buildings": "evacuation.refuge",
    "evacuation.curves": "evacuation.response_curves",
    "evacuation.escape": "evacuation.ways_out",
    "evacuation.inputs": "evacuation.evacuation_inputs",
    "evacuation.people": "evacuation.occupants",
    "evacuation.plane": "evacuation.local_frame",
    "evacuation.roads": "evacuation.road_rules",
    "evacuation.traffic": "evacuation.driving",
    "evacuation.warning": "evacuation.warning_plans",
    "evacuation.water": "evacuation.water_in_time",
    "exposure.escape": "exposure.walking_out",
    "exposure.people": "exposure.par_fields",
    "exposure.roads": "exposure.road_par",
    "exposure.traffic": "exposure.traffic_counts",
    "exposure.water": "exposure.worst_water",
    "flood.dambreak.dams": "flood.dambreak.reservoirs",
    "flood.inputs": "flood.flood_inputs",
    "flood.mesh.groups": "flood.mesh.dataset_groups",
    "flood.mesh.series": "flood.mesh.mesh_series",
    "flood_makers": "study.flood_makers",
    "pipeline": "study.pipeline",
    "portfolio.dams": "portfolio.dam_list",
    "portfolio.inputs": "portfolio.portfolio_inputs",
    "portfolio.writing": "portfolio.portfolio_files",
    "report.charts": "output.charts",
    "report.community": "report.community_pages",
    "report.eventtree": "report.eventtree_pages",
    "report.faulttree": "report.faulttree_pages",
    "report.flood": "report.flood_styles",
    "report.fmeca": "report.fmeca_pages",
    "report.geopackage": "output.geopackage",
    "report.html": "output.html",
    "report.layers": "output.layers",
    "report.listings": "output.listings",
    "report.map": "output.map",
    "report.model_results": "report.model_results_pages",
    "report.outcome": "output.outcome",
    "report.qml": "output.qml",
    "report.routing": "report.routing_pages",
    "report.rtree": "output.rtree",
    "report.sensitivity": "report.sensitivity_pages",
    "report.spreadsheet": "output.spreadsheet",
    "report.sql": "output.sql",
    "report.styles": "output.styles",
    "report.trees": "output.trees",
    "risk.annual": "risk.annual_risk",
    "risk.inputs": "risk.risk_inputs",
    "risk.study": "risk.risk_tables",
}
_PREFIX = f"{__package__}."


class _Finder:
    prefix = _PREFIX

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_moved = name.startswith(self.prefix) and name.removeprefix(self.prefix) in MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Python returns what `sys.modules` holds under the name once this is done."""
        now = MOVED[module.__name__.removeprefix(self.prefix)]
        sys.modules[module.__name__] = import_module(self.prefix + now)


def keep_old_paths() -> None:
    """QGIS can reload the plugin, so the finder of an earlier load is dropped."""
    sys.meta_path[:] = [each for each in sys.meta_path if getattr(each, "prefix", None) != _PREFIX]
    sys.meta_path.append(_Finder())
