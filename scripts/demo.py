"""Assesses the sample in QGIS, prints the result, and writes the layers, the report and a project."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

from headless import start_qgis


def main(folder: Path) -> None:
    start_qgis()
    from qgis import core

    from damhazard.algorithms.methods import SAMPLE_STUDY
    from damhazard.algorithms.report.summary import summary_lines
    from damhazard.algorithms.run import Run
    from damhazard.algorithms.study.definition import load_study
    from damhazard.algorithms.study.pipeline import Targets, run_and_publish
    from damhazard.processing_provider.bridge.pdf import write_pdf
    from damhazard.processing_provider.bridge.reading import qgis_reading
    from damhazard.ui import layout, mapping
    from damhazard.ui.digest import digest_of

    project, run = core.QgsProject.instance(), Run()
    sample = Path(shutil.copytree(SAMPLE_STUDY.parent, folder / "sample", dirs_exist_ok=True))
    study = load_study(sample / SAMPLE_STUDY.name, qgis_reading(sample, project.transformContext()))
    targets = replace(Targets.inside(folder), pdf=folder / "report.pdf", write_pdf=write_pdf)
    results, outcome = run_and_publish(study, targets, run)

    assessment, digest = results.assessment, digest_of(results)
    mapping.show_result(project, results, outcome, targets.geopackage)
    project.viewSettings().setDefaultViewExtent(
        core.QgsReferencedRectangle(mapping.extent_of(project, digest), project.crs())
    )
    layout.ensure(project, digest)
    if not project.write(str(folder / "hughesdale.qgz")):
        sys.exit(f"The project could not be written: {project.error()}")
    project.clear()

    print("\n".join(summary_lines(assessment, results.analyses)))
    print(f"\n{len(results.warnings)} assumptions and warnings are in the report. Written:")
    for name in ("result.gpkg", "report.html", "report.pdf", "tables.xlsx", "hughesdale.qgz"):
        print(f"  {folder / name}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
