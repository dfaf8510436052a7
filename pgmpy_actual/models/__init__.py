"""The model classes that pgmpy lacks, and the expressions that they and the questions are written in."""
