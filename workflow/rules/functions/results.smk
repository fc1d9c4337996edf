# The files that users read: tables, figures and reports.


def result_files(folder):
    return [f"<results>/{folder}/{name}" for name in [PROVENANCE, *contents_of(folder).files]]


def table_files(folder):
    return [table_file(folder, name) for name in contents_of(folder).tables]


def figure_images(folder):
    return [f"<results>/{folder}/figures/{name}.png" for name in contents_of(folder).figures]


def figure_of(wildcards):
    return labelled(contents_of(wildcards.folder).figures, wildcards.figure, wildcards)


def tables_of_figure(wildcards):
    return {name: table_file(wildcards.folder, name) for name in figure_of(wildcards).tables}


def figure_cost(wildcards):
    return costs.figure_cost(figure_of(wildcards))


def tables_cost(wildcards):
    analyses = contents_of(wildcards.folder).analyses
    return max((costs.tables_cost(own.study) for own in analyses), default=costs.job_cost())


def predictive_cost(wildcards):
    return costs.simulation_cost(*costs.predictive_draws(contents_of(wildcards.folder).study))
