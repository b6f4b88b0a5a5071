"""The command ``fit``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from lindbayes.cli import files, options, records
from lindbayes.cli.terminal import Terminal
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.frequentist import fitting
from lindbayes.messages import message_of
from lindbayes.model.model import Model
from lindbayes.progress import progress_bar
from lindbayes.report.blocks import Heading
from lindbayes.report.findings import Findings, data_blocks


def fit(args: Namespace, terminal: Terminal) -> int:
    """Fit one family, and perhaps sample its posterior."""
    families = options.families(args)
    if len(families) != 1:
        raise ValueError(
            "Name one family, as in --family weibull. 'lindbayes families' lists them, and "
            "'lindbayes compare' ranks several."
        )
    name = families[0].name
    files.check_outputs(args)
    sampler, inference = options.sampler(args), options.inference(args)
    spec = replace(options.spec(args), fixed=options.fixed(args, [name]).get(name, {}))
    data = files.load_data(args, families[0].counts)
    spec = replace(spec, priors=options.priors(args, [name]).get(name, {}))
    point, posterior, remarks = None, None, []
    try:
        point = fitting.fit_without_warning(
            data,
            families[0],
            spec.for_method(args.method),
            args.method,
            robust=args.robust,
            cluster=args.cluster,
        )
    except ValueError as error:
        # A posterior serves more data and models. If the fault is shared, sampling raises it.
        if not args.bayes or args.robust or args.cluster:
            raise
        remarks.append(
            f"There is no fit by {args.method}, only the posterior. " + message_of(error)
        )
    if sampler is not None:
        from lindbayes.bayes.sampling import sample_model

        posterior = sample_model(Model.of(data, families[0], spec), sampler, inference.seed)
    with progress_bar("Working out intervals and tests"):
        findings = Findings(point, posterior, inference, remarks)
    code = present(findings, args, terminal, data)
    if args.save:
        findings.results[-1].save(Path(args.save).expanduser())
        files.announce(args.save)
    return code


def present(findings: Findings, args: Namespace, terminal: Terminal, data: Lifetimes) -> int:
    """Print the findings, write their table and plots, and give the exit code."""
    random = (
        getattr(args, "bayes", False)
        or findings.gof is not None
        or findings.interval == "bootstrap"
    )
    seed = findings.inference.seed if random or args.seed is not None else None
    described = data_blocks(data, terminal.warnings, findings.results[0].family.counts)
    blocks = [*described, Heading(findings.title), *findings.blocks()]
    if random:
        blocks.append(Heading(f"To repeat these numbers, pass --seed {seed}."))
    terminal.show(blocks, records.of_findings(findings) | records.context(data, seed, terminal))
    files.export_table(args, findings.table)
    if args.plot and findings.estimated:
        from lindbayes.report.pictures import save_panel

        save_panel(findings.estimated, Path(args.plot).expanduser())
        files.announce(args.plot)
    return 0 if findings.estimated else records.NO_ESTIMATE
