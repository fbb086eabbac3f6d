"""The `damhazard` command. It runs the plugin's engine, and needs no QGIS."""

import argparse
import json
import shutil
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from . import __version__
from .algorithms.run import Finding, InputError, Rank, Run, ranked

BAD_INPUT, FAULT, INTERRUPTED = 1, 3, 130  # argparse ends with 2
_EPILOG = """\
Meshes, the PDF report and print layouts need QGIS: open the study in the plugin's panel for those.

exit codes:
  0 done, 1 bad input, 2 wrong usage, 3 a fault in DamHazard, 130 interrupted
"""


@dataclass(frozen=True)
class Command:
    name: str
    what: str
    example: str  # of its arguments
    declare: Callable[[argparse.ArgumentParser], object]  # adds its arguments
    perform: Callable[[argparse.Namespace, Run], list[str]]  # gives the lines to print


def _parser() -> argparse.ArgumentParser:
    examples = {each.name: f"damhazard {each.name} {each.example}".strip() for each in COMMANDS}
    parser = argparse.ArgumentParser(
        prog="damhazard",
        description="What happens if a dam fails: people at risk, life loss, hazard class and risk.",
        epilog="\n  ".join(["examples:", *examples.values()]) + f"\n\n{_EPILOG}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"DamHazard {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True, metavar="COMMAND")
    for each in COMMANDS:
        own = commands.add_parser(
            each.name, help=each.what, description=each.what, epilog=f"example: {examples[each.name]}"
        )
        own.set_defaults(perform=each.perform)
        each.declare(own)
    return parser


def _add_outputs(parser: argparse.ArgumentParser, default: Path | None = None, as_json: bool = True) -> None:
    parser.add_argument(
        "--out", type=Path, default=default, required=not default, metavar="DIR", help="the results' folder"
    )
    parser.add_argument(
        "--allow-remote", action="store_true", help="let the study read from the network, if you trust it"
    )
    if as_json:
        parser.add_argument(
            "--json", action="store_true", help="print par, life_loss, hazard_class, review and more as JSON"
        )


def _declare_demo(parser: argparse.ArgumentParser) -> None:
    _add_outputs(parser, Path("damhazard-demo"))


def _declare_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study", type=Path, metavar="STUDY", help="a study file, or a result that carries one"
    )
    _add_outputs(parser)


def _declare_portfolio(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dams", metavar="DAMS", help="the National Inventory of Dams' CSV, or any layer")
    parser.add_argument(
        "--study", type=Path, required=True, help="the layers and methods that all dams share"
    )
    _add_outputs(parser, as_json=False)
    parser.add_argument("--no-sheets", action="store_true", help="leave out each dam's one-page sheet")
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers", type=_count, metavar="N", help="start a local Dask cluster of N processes"
    )
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="join a running Dask cluster")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number above zero')
    return int(text)


class _Progress:
    """A bar on a terminal, and nothing in a pipe or a log."""

    def __init__(self) -> None:
        self._shown = -1

    def __call__(self, share: float) -> None:
        percent = int(100 * share)
        if percent > self._shown and sys.stderr.isatty():
            self._shown = percent
            print(f"\r[{'#' * (percent // 4):25}] {percent:3}%", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._shown >= 0:
            self._shown = -1
            print("\r" + " " * 33 + "\r", end="", file=sys.stderr, flush=True)


# The engine is imported where it is used, so that the help comes at once.


def _network(asked: argparse.Namespace) -> AbstractContextManager[None]:
    from .algorithms.inputs import remote

    return remote.allowed() if asked.allow_remote else remote.shut_off()


def _run(asked: argparse.Namespace, run: Run) -> list[str]:
    from .algorithms.inputs.files import FileLayer
    from .algorithms.inputs.values import Reading
    from .algorithms.pipeline import Targets, run_and_publish
    from .algorithms.report.summary import summary_lines
    from .algorithms.study import load_study

    targets = Targets.inside(asked.out.resolve())
    with _network(asked):
        study = load_study(asked.study, Reading(asked.study.parent, FileLayer))
        results, outcome = run_and_publish(study, targets, run)
    if asked.json:
        figures = {name: each.values for name, each in results.analyses.items()}
        ranks = [Finding.of(text).rank.name.lower() for text in results.warnings]
        findings = {"review": results.review, "warnings": results.warnings, "warning_ranks": ranks}
        return [json.dumps(_plain(outcome.values | figures | findings), indent=2)]
    return _account(summary_lines(results.assessment, results.analyses), results.warnings, targets.files())


def _plain(value: object) -> object:
    """For JSON, which has no NaN and knows no numpy."""
    if isinstance(value, dict):
        return {key.lower(): _plain(each) for key, each in value.items()}
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not abs(value) < float("inf") else value


def _account(summary: Sequence[str], warnings: Sequence[str], files: Sequence[Path]) -> list[str]:
    """The serious findings come before the class that they put in doubt."""

    def listing(title: str, rank: Rank) -> list[str]:
        texts = ranked(warnings, rank)
        return [f"{title} ({len(texts)}):", *(f"  - {text}" for text in texts), ""] if texts else []

    return [
        *listing("Serious, and could change the result", Rank.SERIOUS),
        *summary,
        "",
        *listing("To check", Rank.CHECK),
        *listing("Notes", Rank.NOTE),
        "Written:",
        *(f"  {file}" for file in files),
    ]


def _demo(asked: argparse.Namespace, run: Run) -> list[str]:
    from .algorithms.methods import SAMPLE_STUDY

    def copy_if_new(source: str, target: str) -> None:
        if not Path(target).exists():
            shutil.copyfile(source, target)
        elif Path(source).read_bytes() != Path(target).read_bytes():
            run.warn(
                f'"{Path(target).name}" differs from the sample as shipped, and was kept as you left it.'
            )

    asked.study = asked.out / "sample" / SAMPLE_STUDY.name
    shutil.copytree(SAMPLE_STUDY.parent, asked.study.parent, copy_function=copy_if_new, dirs_exist_ok=True)
    return _run(asked, run)


def _portfolio(asked: argparse.Namespace, run: Run) -> list[str]:
    from .algorithms.inputs.files import FileLayer
    from .algorithms.inputs.values import Reading
    from .algorithms.portfolio.cluster import on_cluster
    from .algorithms.portfolio.running import one_by_one, run_portfolio
    from .algorithms.portfolio.writing import publish_portfolio, sheets_index, summary_lines
    from .algorithms.staging import staged
    from .algorithms.study import load_study

    out = asked.out.resolve()
    file, _, layer = asked.dams.partition("|layername=")
    runner = on_cluster(asked.workers, asked.scheduler) if asked.workers or asked.scheduler else one_by_one
    files = [out / "portfolio.gpkg", out / "report.html", out / "portfolio.xlsx"]
    with _network(asked), staged() as stage:
        study = load_study(asked.study, Reading(asked.study.parent, FileLayer))
        dams = FileLayer(Reading(Path(file).parent).path(Path(file).name, "DAMS"), layer)
        stage.protect(dams.files())
        stage.reserve(files)
        portfolio = run_portfolio(dams, study, files[0], run.part(0, 0.97), runner, not asked.no_sheets)
        publish_portfolio(portfolio, stage, run.part(0.97, 1), *files)
    if not portfolio.ranked[0].rank:
        raise InputError(
            f"No dam could be assessed. The report has each reason. The first: {portfolio.ranked[0].reason}"
        )
    sheets = [] if asked.no_sheets else [sheets_index(files[0])]
    return _account(summary_lines(portfolio), run.warnings, [*files, *sheets])


COMMANDS = (
    Command("demo", "Assess the sample dam, and leave its study to copy from.", "", _declare_demo, _demo),
    Command(
        "run",
        "Run a study: result.gpkg, report.html and tables.xlsx.",
        "study.yaml --out results",
        _declare_run,
        _run,
    ),
    Command(
        "portfolio",
        "Assess and rank many dams. Run it again to resume: only dams whose inputs changed are redone.",
        "nid.csv --study state.yaml --out ranking --workers 4",
        _declare_portfolio,
        _portfolio,
    ),
)


@contextmanager
def _stopping_tidily() -> Iterator[None]:
    """`kill`, a job scheduler or a closed terminal then stops a run as Ctrl-C does. `nohup` still holds."""
    is_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    taken = [number for number in known if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> int:
    asked, progress = _parser().parse_args(arguments), _Progress()
    try:
        try:
            with _stopping_tidily():
                lines = asked.perform(asked, Run(progress))
        finally:
            progress.clear()
    except (InputError, OSError) as error:
        return _stop(BAD_INPUT, str(error))
    except KeyboardInterrupt:
        resume = " Run the same command to resume." if asked.command == "portfolio" else ""
        return _stop(INTERRUPTED, f"Interrupted. Any earlier result is as it was.{resume}")
    except Exception as error:
        with tempfile.NamedTemporaryFile("w", prefix="damhazard-", suffix=".log", delete=False) as log:
            traceback.print_exc(file=log)
        return _stop(FAULT, f"A fault in DamHazard: {error!r}. The details are in {log.name}.")
    encoding = sys.stdout.encoding or "utf-8"  # A Windows console cannot show every name.
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
    return 0


def _stop(code: int, message: str) -> int:
    print(f"damhazard: {' '.join(message.splitlines())}", file=sys.stderr)
    return code
