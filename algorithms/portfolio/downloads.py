"""Downloads the terrain and the people that a portfolio's study lacks, for one dam after another.

It runs where the portfolio was started and never on a worker, so there is one request at a time. It asks for no
roads, since Overpass's operators do not want a query for each dam.
"""

import json
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import shapely

from ..download.nid import Dam
from ..download.planning import Plan
from ..download.services import Service
from ..download.store import Store, digest, whole
from ..download.web import Client, DownloadError, NotCovered
from ..inputs.dams import dam_record
from ..inputs.features import LayerSource
from ..inputs.files import FileLayer
from ..inputs.origins import origin_of
from ..inputs.values import Reading
from ..report.provenance import files_of, is_data
from ..run import InputError, Run
from ..study.definition import Study, load_study
from ..study.gathering import gather, plan
from ..words import counted
from .dam_list import read_dams
from .jobs import Jobs, key_of
from .one_dam import Job

_MOST_FAILURES = 3  # in a row, after which the services are left alone
_RECORD = "portfolio.json"


class _DamStore(Store):
    """A large tile serves many dams, so the pieces are shared, and kept until the last dam has had them."""

    def __init__(self, folder: Path, shared: Store) -> None:
        super().__init__(folder)
        self._shared = shared

    def piece_path(self, *request: object) -> Path:
        return self._shared.piece_path(*request)


def _study_of(job: Job, study: Study) -> Study:
    """With the statewide people, so that they are not asked for."""
    people = {name: getattr(study.inputs, name) for name in ("blocks", "structures")}
    return Study(replace(job.inputs, **people), {} if job.screening is None else {job.maker: job.screening})


def plan_portfolio(source: LayerSource, study: Study, client: Client, run: Run) -> Plan:
    """For a first run. It requests nothing."""
    dams = read_dams(source, run.quiet())
    jobs, calls = Jobs(dams, study, Path(), run.quiet(), downloads=True), defaultdict(list)
    off: dict[Service, None] = {}
    for row in range(len(dams)):
        run.check()
        with suppress(InputError):  # That dam will not be assessed, and will say why.
            job, dam = jobs.without_layers(row), None
            if job.screening is not None:
                dam = Dam.at(*shapely.get_coordinates(dams.points[row])[0])
                dam = dam.with_sizes(storage_m3=dam_record(dams.one(row)).storage_m3)
            own = plan(client, dam, _study_of(job, study), with_roads=False)
            off |= dict.fromkeys(own.turned_off)
            for call in own.calls:
                calls[call.service, call.in_place_of].append(call)
    return Plan([replace(each[0], km2=sum(c.km2 for c in each)) for each in calls.values()], list(off))


class Downloads:
    def __init__(self, client: Client, folder: Path, study: Study, run: Run) -> None:
        """Each dam gets a folder in `folder`, with a study that can be run by itself."""
        self._client, self._shared, self._study, self._run = client, Store(folder), study, run
        self._failures, self._failure = 0, ""
        self._origins: dict[tuple[str, str, str], set[str]] = defaultdict(set)

    def filled(self, job: Job) -> Job:
        """Raises InputError where the dam cannot have what it lacks."""
        before = _study_of(job, self._study)
        lacks_terrain = job.screening is not None and "terrain" not in job.screening
        has_people = before.inputs.has_blocks or before.inputs.structures
        if has_people and not lacks_terrain:
            return job
        folder = self._folder_of(job)
        now = self._kept(job, folder) or self._gathered(job, before, folder)
        values = {p.name: v for p, v in now.inputs.given() if now.inputs.is_set(p.name)}
        values = {name: value for name, value in values.items() if not before.inputs.is_set(name)}
        own = {k: v for k, v in now.sections.get(job.maker, {}).items() if k not in (job.screening or {})}
        for value in filter(is_data, (values | own).values()):
            origin = origin_of(files_of(value))
            self._origins[origin.address, origin.edition, origin.credit].add(origin.date)
        return replace(
            job,
            key=key_of({"job": job.key}, values, own),
            inputs=replace(job.inputs, **values),
            screening=job.screening and job.screening | own,
            lacks_roads=not (has_people or self._study.inputs.roads),
        )

    def _folder_of(self, job: Job) -> Path:
        """Two structures can share an ID, and rows can move."""
        place = shapely.get_coordinates(job.dam.read(Run()).shapes).tolist() if job.dam else job.key
        name = re.sub(r"\W+", "-", job.inputs.dam_id or job.inputs.dam_name).strip("-")[:40]
        return self._shared.folder / f"{name or 'dam'}-{digest(job.inputs.dam_name, place)[:6]}"

    def _kept(self, job: Job, folder: Path) -> Study | None:
        """Where nothing has changed, not even the flood need be worked out to see what it covers."""
        with suppress(OSError, ValueError, LookupError, TypeError, InputError):
            name = json.loads((folder / _RECORD).read_text(encoding="utf-8"))[job.key]
            return load_study(folder / name, Reading(folder, FileLayer))
        return None

    def _gathered(self, job: Job, before: Study, folder: Path) -> Study:
        if self._failures >= _MOST_FAILURES:
            raise InputError(
                f"Nothing was downloaded for it, since {counted(self._failures, 'download')} in a row had failed. "
                f"The last: {self._failure}"
            )
        self._client.tell(f"Downloading for {job.inputs.dam_name}.")
        store, run = _DamStore(folder, self._shared), Run(is_cancelled=self._run.is_cancelled)
        try:
            gathered = gather(self._client, store, run, study=before, with_roads=False)
        except DownloadError as error:
            if not isinstance(error, NotCovered):
                self._failures, self._failure = self._failures + 1, str(error)
            raise
        self._failures = 0
        with whole(folder / _RECORD) as part:
            part.write_text(json.dumps({job.key: gathered.path.name}), encoding="utf-8")
        return load_study(gathered.path, Reading(folder, FileLayer))

    def finish(self) -> None:
        for (address, edition, credit), dates in self._origins.items():
            when = " to ".join(dict.fromkeys([min(dates), max(dates)]))
            self._run.note(f"Downloaded from {address}, {when}: {edition}. {credit}", "download")
        if self._origins and not self._study.inputs.roads:
            self._run.serious(
                "A portfolio downloads no roads, so nobody on a road was counted, and a class may be too low. "
                "Give the study a layer of them (ROADS).",
                "roads",
            )
        if not self._failure:
            self._shared.finish()
