import json


def given_config(wildcards, input):
    """With any --configfile and --config applied, so that what is packed is what was run."""
    studies = schedule.config.studies
    return json.dumps({"studies": {name: study.given() for name, study in studies.items()}})


# The zip is no declared output, because Snakemake would delete whatever had its name.
rule pack:
    input:
        rules.index.input,
    log:
        "logs/pack.log",
    localrule: True
    conda:
        "../envs/shell.yaml"
    params:
        config=given_config,
        python=python,
    message:
        "pack -> replication.zip"
    shell:
        "printf %s {params.config:q} | "
        "{params.python} -m rdlib.replication.packing replication.zip 2>&1 | tee {log:q} >&2"
