# Under --keep-going, a study with a fault in its config becomes a job that fails.
rule refuse:
    output:
        REFUSAL,
    log:
        f"{REFUSAL}.log",
    wildcard_constraints:
        study=STUDY_NAMES,
    localrule: True
    conda:
        "../envs/shell.yaml"
    params:
        problems=lambda wildcards, input: schedule.problems[wildcards.study],
    message:
        "refuse the study {wildcards.study}"
    shell:
        "printf '%s\\n' {params.problems:q} >{log:q}; exit 1 # refused"
