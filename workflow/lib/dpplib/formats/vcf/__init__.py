"""VCF up to version 4.5, and BCF.

The text is parsed here, many records at a time. htslib would cost a dozen Python calls a record,
refuses the leading phase marks of 4.4, and crashes on some bad records.
"""
