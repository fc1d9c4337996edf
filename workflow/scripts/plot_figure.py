import job

from dpplib.data.text.tsv import to_tsv
from dpplib.plots.figures import draw_figure
from dpplib.plots.rows import figure_rows

figure = snakemake.params.figure
rows = figure_rows(figure, job.read_tables(snakemake.input))
images = draw_figure(rows, figure)
job.write_bytes(snakemake.output.png, images.png)
job.write_bytes(snakemake.output.pdf, images.pdf)
job.write_bytes(snakemake.output.table, to_tsv(rows, digits=6))
