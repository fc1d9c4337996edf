import job

from dpplib.plots.figures import draw_figure
from dpplib.plots.rows import figure_rows
from dpplib.text.tsv import to_tsv

tables, files = job.read_tables(snakemake.input.tables), {}
for name, figure in snakemake.params.figures.items():
    rows = figure_rows(figure, tables)
    contents = draw_figure(rows, figure)._asdict() | {"tsv": to_tsv(rows, digits=6)}
    files |= {f"{name}.{suffix}": content for suffix, content in contents.items()}
job.write_bundle(snakemake.output.bundle, files)
