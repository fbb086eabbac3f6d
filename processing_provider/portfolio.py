from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingContext

from ..algorithms.output.outcome import Outcome
from ..algorithms.portfolio.downloads import plan_portfolio
from ..algorithms.portfolio.portfolio_files import TITLE, publish_portfolio
from ..algorithms.portfolio.portfolio_inputs import Downloading, PortfolioInputs
from ..algorithms.portfolio.running import run_portfolio
from ..algorithms.run import InputError
from ..algorithms.study.definition import load_study
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.loading import group_name, load_when_done
from .bridge.network import qgis_client
from .bridge.outputs import REPORT, RESULT_LAYERS, SPREADSHEET, Number, Words
from .bridge.reading import qgis_reading


class Portfolio(DamHazardAlgorithm):
    """Assesses and ranks many dams, and sets each computed class beside the listed one.

    Each dam has its own flood grids, or gets them from the terrain. A dam with bad data is marked as not
    assessed, with the reason. A dam ranks at least as high as one that its flood reaches.

    Progress is kept in a file beside the result layers. Run it again with the same output to resume: only dams
    whose inputs changed are redone. The damhazard command can spread a portfolio over many processes.
    """

    TITLE = "Rank a portfolio of dams"
    GROUP = "assess"
    INPUTS = PortfolioInputs
    OUTPUTS = (
        RESULT_LAYERS,
        REPORT,
        SPREADSHEET,
        Number("DAMS_ASSESSED", "Dams assessed"),
        Number("DAMS_NOT_ASSESSED", "Dams not assessed"),
        Number("DAMS_LISTED_TOO_LOW", "Dams listed too low"),
        Number("DAMS_UNCHANGED", "Dams unchanged since an earlier run"),
        Words("PLAN", "The plan of the downloads"),
    )

    def prepareAlgorithm(self, values: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:
        """Only the main thread is sure to have the proxy as it is now set."""
        super().prepareAlgorithm(values, context, feedback)
        self._client = None
        try:
            if isinstance(self._inputs, PortfolioInputs) and self._inputs.download is not Downloading.NO:
                self._client = qgis_client(tell=feedback.pushInfo if feedback else lambda text: None)
        except InputError as error:
            self._inputs = error
        return True

    def compute(self, inputs: PortfolioInputs, job: Job) -> Outcome:
        study = load_study(inputs.study, qgis_reading(inputs.study.parent, job.context.transformContext()))
        files = job.finals["OUTPUT"], job.finals.get("REPORT"), job.finals.get("SPREADSHEET")
        values = {}
        if client := self._client:
            values["PLAN"] = "\n".join(plan_portfolio(inputs.dams, study, client, job.run).lines())
            if inputs.download is Downloading.PLAN:
                return Outcome(values)
            client.tell(values["PLAN"])
        portfolio = run_portfolio(
            inputs.dams, study, files[0], job.run.part(0, 0.97), with_sheets=inputs.sheets, client=client
        )
        outcome = publish_portfolio(portfolio, job.stage, job.run.part(0.97, 1), *files)
        load_when_done(job.context, files[0], list(outcome.layers.values()), group_name(TITLE))
        return replace(outcome, values={**outcome.values, **values}, layers={})


ALGORITHM = Portfolio
