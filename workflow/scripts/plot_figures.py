import job

from dpplib.plots.figures import draw_figure
from dpplib.plots.rows import figure_rows, with_caution
from dpplib.text.tsv import to_tsv

figures, files = snakemake.params.figures, {}
shown = {table for figure in figures.values() for table in figure.tables}
tables = job.read_tables(snakemake.input.tables, only=shown)
for name, figure in figures.items():
    rows = figure_rows(figure, tables)
    images = draw_figure(rows, with_caution(figure, tables))
    contents = images._asdict() | {"tsv": to_tsv(rows, digits=6)}
    files |= {f"figures/{name}.{suffix}": content for suffix, content in contents.items()}
job.write_results(snakemake.output.bundle, files)
