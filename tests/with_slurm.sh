#!/usr/bin/env bash
# Run a command beside a private single-node Slurm on loopback, and stop its daemons afterwards.
# Call it inside `unshare --net --mount`, so that neither its ports nor its mount are seen outside.
set -euo pipefail
if [ "$(ip -o link show up | wc -l)" != 0 ]; then
    echo "run this inside: unshare --net --mount" >&2
    exit 1
fi
state=$(mktemp -d)
daemons=()
stop() {
    scancel --user root || true
    kill "${daemons[@]}" || true
    wait
    rm -rf "$state"
}
trap stop EXIT

ip link set lo up
ip address add 127.0.0.2/8 dev lo # name look-up fails with 127.0.0.1 alone
chmod 755 "$state"
mkdir "$state"/{etc,controller,node}
host=$(hostname -s)
cat > "$state/etc/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
mount --bind "$state/etc" /etc/slurm # the job-step plugin drops SLURM_CONF

(umask 077 && head -c 128 /dev/urandom > "$state/munge.key")
munged --foreground --force --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munged.pid" --seed-file "$state/munge.seed" &> munged.log &
daemons+=($!)
for _ in $(seq 50); do [ -S "$state/munge.socket" ] || sleep 0.1; done
slurmctld -D &> slurmctld.log &
daemons+=($!)
slurmd -D &> slurmd.log &
daemons+=($!)
for _ in $(seq 60); do [ "$(sinfo --noheader --format %T)" = idle ] && break || sleep 0.5; done

timeout 1200 "$@"
