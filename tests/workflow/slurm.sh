#!/bin/sh
# Start or stop a one-node Slurm that lives in DIR and whose daemons listen on loopback:
#
#     tests/workflow/slurm.sh start DIR && PATH=DIR/bin:$PATH
#     tests/workflow/slurm.sh stop DIR
#
# It needs root, and Debian's slurmctld, slurmd and slurm-client. It checks nobody's identity, so
# any local user could run jobs as root: use it only on a machine of your own, or in a container.
set -eu
[ $# -eq 2 ] || { echo "usage: $0 start|stop DIR" >&2; exit 2; }
mkdir -p "$2"
dir=$(cd "$2" && pwd)
host=$(hostname -s)
port=${SLURM_TEST_PORT:-16817}
export SLURM_CONF="$dir/slurm.conf"

start() {
    # The daemons bind to the address of the host's name.
    case $(getent ahostsv4 "$(hostname)") in
        127.*) ;;
        *) echo "The name $(hostname) must resolve to a loopback address." >&2; exit 1 ;;
    esac
    mkdir -p "$dir/state" "$dir/spool" "$dir/bin"
    # Snakemake drops SLURM_CONF before it calls srun, so each client is told of it anew.
    for client in sacct sacctmgr sbatch scancel scontrol sinfo squeue srun; do
        printf '#!/bin/sh\nSLURM_CONF="%s" exec "%s" "$@"\n' \
            "$SLURM_CONF" "$(command -pv $client)" >"$dir/bin/$client"
        chmod +x "$dir/bin/$client"
    done
    cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
MinJobAge=3600
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
    slurmctld -c
    slurmd -c
    for _ in $(seq 60); do
        [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ] && return
        sleep 1
    done
    echo "Slurm did not start. See the logs in $dir." >&2
    stop
    exit 1
}

stop() {
    [ -f "$dir/slurmctld.pid" ] && { scancel --partition=all || true; }
    for daemon in slurmd slurmctld; do
        pid=$(cat "$dir/$daemon.pid" 2>/dev/null) || continue
        [ "$(cat "/proc/$pid/comm" 2>/dev/null)" = "$daemon" ] || continue
        kill "$pid"
        for _ in $(seq 20); do
            [ -f "$dir/$daemon.pid" ] && sleep 0.5
        done
    done
    return 0
}

case $1 in
    start | stop) "$1" ;;
    *) echo "usage: $0 start|stop DIR" >&2; exit 2 ;;
esac
