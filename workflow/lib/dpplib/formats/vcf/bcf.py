"""Print a BCF as a VCF. It runs in a process of its own, so that htslib can't crash ours."""

import sys

if __name__ == "__main__":
    from cyvcf2 import VCF

    records = VCF(sys.argv[1])
    sys.stdout.buffer.write(records.raw_header.encode())
    sys.stdout.buffer.writelines(str(record).encode() for record in records)
