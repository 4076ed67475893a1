# The workflow, with the data of the example studies. `rdlib init DIR` starts a folder without them.


include: "workflow/Snakefile"
include: "workflow/rules/examples.smk"


rule all:
    default_target: True
    input:
        rules.index.input,
