# Each stage has two rules. One bears the stage's name, such as `estimates`, and asks for its files
# in all studies. The other, `study_estimates`, makes them for one study.

for stage in map(StageRule, STAGES):

    rule:
        name:
            stage.stage
        input:
            stage.all_studies,
        message:
            f"{stage.stage} of all studies"

    rule:
        name:
            f"study_{stage.stage}"
        input:
            stage.inputs,
        output:
            stage.outputs,
        log:
            stage.logs,
        wildcard_constraints:
            study=STUDY_NAMES,
        conda:
            "../envs/shell.yaml"
        threads: stage.threads
        resources:
            mem_mb=stage.mem_mb,
            runtime=stage.runtime,
        params:
            job=stage.job,
            python=python,
        message:
            stage.message
        shell:
            "printf %s {params.job:q} | {params.python} -m rdlib.pipeline.runner"
