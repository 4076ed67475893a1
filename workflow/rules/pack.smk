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
