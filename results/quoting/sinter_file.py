"""Prints how much sinter and qecbench each read from a file of sinter's counts, as CSV."""

from __future__ import annotations

import sys

import sinter

import qecbench

if __name__ == "__main__":
    theirs, ours = sinter.read_stats_from_csv_files(sys.argv[1]), qecbench.report(sys.argv[1])
    print("sinter_rows,sinter_shots,rows,shots")
    print(len(theirs), sum(row.shots for row in theirs), len(ours), sum(row["shots"] for row in ours), sep=",")
