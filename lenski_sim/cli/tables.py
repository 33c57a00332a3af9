"""The options of the commands that read a lab's table."""

import click

from lenski_sim.cli.shared import together

reading_options = together(
    click.option(
        "--population",
        multiple=True,
        metavar="COLUMN",
        help="The column that names the populations; repeat it if several do so together.",
    ),
    click.option(
        "--treatment", metavar="COLUMN", help="The column of treatments, if it has another name."
    ),
    click.option(
        "--where",
        multiple=True,
        metavar="CONDITION",
        help="Keep only rows like 'Mutator=No', 'Line=A|B' or 'Day<=300'; may be repeated.",
    ),
    click.option(
        "--names",
        multiple=True,
        metavar="A,B,C",
        help="The names of the columns in order, for a table without a header.",
    ),
    click.option("--sheet", metavar="NAME", help="The sheet, if a workbook has several."),
    click.option("--decimal", metavar="MARK", help="The decimal mark, '.' or ',', if in doubt."),
    click.option("--encoding", metavar="NAME", help="The file's encoding, if not Unicode."),
)
