"""VCF up to version 4.5, and BCF.

The text is parsed here, many records at a time. htslib would cost a dozen Python calls for each
record, refuses the leading phase marks of VCF 4.4, and crashes on some bad records.

`text` gives the lines, `fields` splits them, `genotypes` and `sites` turn records into calls, and
`loci` gathers the sites into matrices. `reader` runs these steps.
"""
