import job

from dpplib.data.text.tsv import to_tsv
from dpplib.plots.figures import draw_figure
from dpplib.plots.rows import figure_rows

tables, files = job.read_tables(snakemake.input.tables), {}
for name, figure in snakemake.params.figures.items():
    rows = figure_rows(figure, tables)
    png, pdf = draw_figure(rows, figure)
    files |= {f"{name}.png": png, f"{name}.pdf": pdf, f"{name}.tsv": to_tsv(rows, digits=6)}
job.write_bundle(snakemake.output.bundle, files)
