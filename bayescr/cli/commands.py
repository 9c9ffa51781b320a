"""What each command does, given the flags that were used."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from bayescr import datasets as bundled
from bayescr.analysis.findings import Findings
from bayescr.analysis.plan import make_plan
from bayescr.analysis.run import analyse
from bayescr.analysis.strata import analyse_strata
from bayescr.cli import as_json, terminal, values
from bayescr.cli.parser import all_flags
from bayescr.cli.reading import READING
from bayescr.data import CaptureData, read
from bayescr.data.readers import read_with_covariates
from bayescr.errors import DataError, SpecificationError
from bayescr.family import Plan
from bayescr.files import check_destination, write_text
from bayescr.flags import as_mapping
from bayescr.notes import in_flags, option


def estimate(options: dict[str, Any]) -> None:
    """Run the analysis, print it, and write the files that were asked for."""
    output = as_json if options.pop("json", False) else terminal
    outputs: dict[str, str] = {name: options.pop(name) for name in ("report", "save") if name in options}
    _check_outputs(outputs, options)
    for name, flag in all_flags().items():
        if flag.gather and name in options:
            options[name] = flag.gather(name, options[name])
    data = _read(options)
    plan = make_plan(data, progress=options.pop("progress", True), **options)
    findings = (analyse_strata if "by" in plan.options else analyse)(data, plan)
    # The files come first, so that a reader who closes the pipe early does not cost them.
    try:
        _write(findings, outputs, plan)
    finally:
        output.show_findings(findings)


def describe(options: dict[str, Any]) -> None:
    """Print what was understood, with the descriptive statistics."""
    (as_json if options.get("json") else terminal).show_data(_read(options))


def datasets(options: dict[str, Any]) -> None:
    """List the bundled data."""
    (as_json if options.get("json") else terminal).show_datasets(list(map(bundled.load, bundled.names())))


def _write(findings: Findings, outputs: dict[str, str], plan: Plan) -> None:
    if "save" in outputs:
        (findings.posterior or (findings.best or findings.rows[0]).result).save(outputs["save"])
        plan.say(f"Wrote {outputs['save']}")
    if "report" in outputs:
        plan.say("Checking the model and drawing the report.")
        from bayescr.report.page import page

        write_text(outputs["report"], page(findings, spell=in_flags))
        plan.say(f"Wrote {outputs['report']}")


def _read(options: dict[str, Any]) -> CaptureData:
    """Read the source, and take its flags out of the options."""
    source, *others = options.pop("source")
    keywords = {flag.keyword: options.pop(flag.keyword) for flag in READING if flag.keyword in options}
    if "rows" in keywords:
        keywords["rows"] = as_mapping("rows", keywords["rows"])
    if "pool" in keywords:
        keywords["pool"] = values.pool(keywords["pool"])
    if others:
        return read(
            {_list_name(path, [source, *others]): Path(path) for path in (source, *others)}, **keywords
        )
    if not _is_file(source):
        if source.lower() in bundled.names():
            return read(bundled.load(source), **keywords)
        if source.isalpha():
            raise DataError(
                f"There is no file or bundled data set {source!r}. Bundled are: {', '.join(bundled.names())}."
            )
    return read_with_covariates(source, keywords, _columns_in_use(options))


def _columns_in_use(options: dict[str, Any]) -> dict[str, str]:
    """Return each column that the analysis uses as a covariate, with the keyword that names it."""
    columns: dict[str, str] = {}
    for name, flag in all_flags().items():
        if flag.columns and name in options:
            columns |= dict.fromkeys(flag.columns(options[name]), name)
    # A year or a month may be part of a date, or come from one.
    if "by" in options and options["by"].lower() not in ("year", "month"):
        columns[options["by"]] = "by"
    return columns


def _is_file(path: str) -> bool:
    try:
        return Path(path).expanduser().is_file()
    except OSError:
        return False


def _list_name(path: str, paths: list[str]) -> str:
    stem = Path(path).stem
    if [Path(other).stem for other in paths].count(stem) > 1:
        raise DataError(f"Two files would both be the list {stem!r}. Give each once, under its own name.")
    return stem


def _check_outputs(outputs: dict[str, str], options: dict[str, Any]) -> None:
    if "save" in outputs and "by" in options:
        raise SpecificationError(
            f"{option('save')} stores one result, and {option('by')} makes several. "
            f"Save a stratum with {option('rows')}."
        )
    taken = {Path(source).expanduser(): "an input file" for source in options["source"] if _is_file(source)}
    for name, path in outputs.items():
        destination = check_destination(path)
        for other, role in taken.items():
            if destination == other or (
                destination.exists() and other.exists() and destination.samefile(other)
            ):
                raise SpecificationError(
                    f"{option(name)} would overwrite {role}, {path!r}. Choose another name."
                )
        taken[destination] = f"the file of {option(name)}"
