from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingContext

from ..algorithms.assessment.assess_inputs import AssessInputs
from ..algorithms.download.download_inputs import DownloadInputs
from ..algorithms.download.nid import one_dam
from ..algorithms.output.outcome import Outcome
from ..algorithms.run import Cancelled, InputError
from ..algorithms.study.definition import Study, load_study
from ..algorithms.study.gathering import gather, plan
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.network import qgis_client
from .bridge.outputs import FolderOutput, Words
from .bridge.reading import qgis_reading


class Download(DamHazardAlgorithm):
    """Downloads the terrain, people and roads below a dam, and writes a study that is ready to run.

    Name a dam of the National Inventory of Dams, or give a point with a height and a storage. With a flood of your
    own, only what lies in it is downloaded. Run it again into the same folder to resume.

    In the United States it calls the inventory, USGS 3DEP, the National Structure Inventory, the Census Bureau's
    TIGERweb and HPMS, for some tens of MB. Elsewhere it calls Copernicus GLO-30 and GHS-POP, for about 100 MB.
    Everywhere it calls ESA WorldCover and OpenStreetMap's Overpass. Tick "Only show the plan" to see your own case
    before anything is requested.

    The downloads have not yet been run against the live services. Look at what comes before you rely on it.
    """

    TITLE = "Download a dam's data"
    GROUP = "assess"
    INPUTS = DownloadInputs
    OUTPUTS = (
        FolderOutput("OUTPUT", "Folder", "For the downloads and the study. No file in it is replaced."),
        Words("PLAN", "The plan"),
        Words("DAM_FOUND", "The dam"),
        Words("STUDY_FILE", "The study"),
    )

    def prepareAlgorithm(self, values: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:
        """Only the main thread is sure to have the proxy as it is now set."""
        super().prepareAlgorithm(values, context, feedback)
        try:
            if isinstance(self._inputs, DownloadInputs):
                self._client = qgis_client(
                    self._inputs.services, feedback.pushInfo if feedback else lambda text: None
                )
        except InputError as error:
            self._inputs = error
        return True

    def compute(self, inputs: DownloadInputs, job: Job) -> Outcome:
        client, dam, study = self._client, inputs.dam_of_layer(job.run), Study(AssessInputs())
        if inputs.study:
            study = load_study(
                inputs.study, qgis_reading(inputs.study.parent, job.context.transformContext())
            )
        own = {
            name: getattr(inputs, name) for name in ("depth", "inundation", "units") if inputs.is_set(name)
        }
        study = replace(study, inputs=replace(study.inputs, **own))
        values = {"PLAN": "\n".join(plan(client, dam, study, looks_up=bool(inputs.dam_id)).lines())}
        if inputs.plan_only:
            return Outcome(values=values)
        client.tell(values["PLAN"])
        dam = inputs.sized(one_dam(client, inputs.dam_id, job.run)) if inputs.dam_id else dam
        if dam:
            values["DAM_FOUND"] = dam.describe()
            client.tell(dam.describe())
        try:
            gathered = gather(client, job.finals["OUTPUT"], job.run, dam, study)
        except Cancelled:
            raise Cancelled("Cancelled. Run it again into the same folder to resume.") from None
        return Outcome(values=values | {"STUDY_FILE": str(gathered.path)})


ALGORITHM = Download
