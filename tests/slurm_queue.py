"""Takes `jobs/production.sbatch` through a real Slurm queue: `python -m tests.slurm_queue`.

The cluster is one node in a temporary folder, with its own key, socket and loopback ports. It
needs the programs of Slurm and MUNGE, and touches no service or file of theirs.
"""

import getpass
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from mc.checkpoint import saved_progress
from tests.commandline import BIN, stored, tileworm
from tileworm.job import BUNDLED

PATH = os.pathsep.join([str(BIN), *os.get_exec_path(), "/usr/sbin"])
PROGRAMS = "munged slurmctld slurmd sbatch srun scancel scontrol sinfo squeue"
MISSING = [name for name in PROGRAMS.split() if not shutil.which(name, path=PATH)]

CONFIGURATION = """\
ClusterName=tileworm
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
OverTimeLimit=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES
"""

JOB = """\
[model]
lattice = "triangular"
J = [1]
[tn]
chi = 12
[mc]
sizes = [6]
limit_sizes = []
steps = 500000
runs = 2
checkpoint_seconds = 0.2
"""

# Slurm's shortest limit is a minute. The first attempt sleeps through most of it before it starts.
SLOW_START = """\
unset BASH_ENV
if [ -z "$SLURM_RESTART_COUNT" ]; then
  end=$(date +%s --date "$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %e)")
  sleep $((end - $(date +%s) - {seconds}))
fi
"""


class Cluster:
    def __init__(self, home):
        self.home, self.daemons = home, []
        ours = {"PATH": PATH, "SLURM_CONF": str(home / "slurm.conf")}
        inherited = ("SLURM", "SBATCH", "SRUN", "SQUEUE", "SCANCEL", "SINFO", "WALLTIME")
        self.env = {k: v for k, v in os.environ.items() if not k.startswith(inherited)} | ours

    def __call__(self, *words, check=True, **env):
        options = {"capture_output": True, "text": True, "timeout": 120, "cwd": self.home}
        result = subprocess.run(list(map(str, words)), env=self.env | env, **options)
        assert not (check and result.returncode), result.stderr + self.logs()
        return result.stdout.strip()

    def start(self, *words):
        with (self.home / f"{words[0]}.log").open("w") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.daemons.append(subprocess.Popen(words, env=self.env, cwd=self.home, **streams))

    def logs(self):
        return "".join(f"\n{p.name}:\n{p.read_text()[-3000:]}" for p in self.home.glob("*.log"))

    def wait_until(self, condition, seconds=600):
        deadline = time.monotonic() + seconds
        while not condition():
            alive = all(daemon.poll() is None for daemon in self.daemons)
            assert alive and time.monotonic() < deadline, self.logs()
            time.sleep(0.3)

    def wait_for_job(self, job, **wanted):
        """Wait until `scontrol` shows these fields. A job that ends otherwise is a failure."""

        def reached():
            fields = dict(re.findall(r"(\w+)=(\S*)", self("scontrol", "show", "job", job)))
            if wanted.items() <= fields.items():
                return True
            assert fields["JobState"] in ("PENDING", "RUNNING", "COMPLETING"), (fields, self.logs())
            return False

        self.wait_until(reached)

    def stop(self):
        """Cancel the jobs, and end the daemons and whatever they have left."""
        if len(self.daemons) == 3 and all(daemon.poll() is None for daemon in self.daemons):
            self("scancel", "--partition", "all", check=False)
            with suppress(AssertionError):
                self.wait_until(lambda: not self("squeue", "--noheader"), 60)
        for daemon in reversed(self.daemons):
            with suppress(psutil.NoSuchProcess):
                family = [*psutil.Process(daemon.pid).children(recursive=True)]
                daemon.terminate()
                for process in psutil.wait_procs([psutil.Process(daemon.pid), *family], 20)[1]:
                    process.kill()
            daemon.wait()


def free_ports(count):
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


@contextmanager
def one_node_cluster():
    # The folder's name is short, since that of a socket in it is limited to 107 bytes.
    with tempfile.TemporaryDirectory(prefix="slurm-") as name, ExitStack() as stack:
        slurm = Cluster(home := Path(name))
        stack.callback(slurm.stop)
        home.chmod(0o711)
        for folder in ("state", "spool"):
            (home / folder).mkdir()
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(os.urandom(128))
        node = {"host": socket.gethostname().partition(".")[0], "user": getpass.getuser()}
        (home / "slurm.conf").write_text(
            CONFIGURATION.format(home=home, ports=free_ports(2), **node)
        )
        files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed"))
        slurm.start("munged", "--foreground", f"--socket={home}/munge.socket", *files)
        slurm.wait_until((home / "munge.socket").exists, 60)
        slurm.start("slurmctld", "-D")
        slurm.start("slurmd", "-D")
        slurm.wait_until(lambda: slurm("sinfo", "-h", "-o", "%t", check=False) == "idle", 60)
        yield slurm


def queued_and_unbroken():
    """Return the results of a job that the queue interrupted three times, and of one left alone."""
    with one_node_cluster() as slurm:
        job, out, log = (slurm.home / name for name in ("job.toml", "results/job", "job.log"))
        job.write_text(JOB)
        # A first run compiles the kernels, so that the second tells how long the job takes.
        tileworm("mc", job, "--out", out.with_name("compiled"), "--set", "mc.steps=100")
        began = time.monotonic()
        unbroken = tileworm("run", job, "--out", out.with_name("unbroken"))
        assert unbroken.returncode == 0, unbroken.stdout + unbroken.stderr
        seconds = min(20, 2 + round((time.monotonic() - began) / 5))
        (slurm.home / "slow-start").write_text(SLOW_START.format(seconds=seconds))

        def submit(minutes, **env):
            flags = ("--parsable", "--ntasks=2", f"--time={minutes}", f"--output={log}")
            script = BUNDLED / "production.sbatch"
            return slurm("sbatch", *flags, script, job, LAUNCHER="srun --mpi=pmi2", **env)

        def saved_steps():
            return progress.saved_steps if (progress := saved_progress(out)) else 0

        def wait_for_more_samples():
            before = saved_steps()
            slurm.wait_until(lambda: saved_steps() > before)

        # At its time limit, the job stops and puts itself back into the queue.
        first = submit(1, BASH_ENV=str(slurm.home / "slow-start"))
        slurm.wait_for_job(first, JobState="PENDING", Restarts="1")
        slurm("scontrol", "update", f"JobId={first}", "TimeLimit=30")
        # It does the same at the signal by which Slurm announces the end.
        wait_for_more_samples()
        slurm("scancel", "--signal=TERM", first)
        slurm.wait_for_job(first, JobState="PENDING", Restarts="2")
        assert log.read_text().count("repeat the command to resume") == 2, slurm.logs()
        # A job that is cancelled stays so, and is finished by a new submission.
        wait_for_more_samples()
        slurm("scancel", first)
        slurm.wait_for_job(first, JobState="CANCELLED", Restarts="2")
        assert not (out / "report.json").exists()
        slurm.wait_for_job(submit(30), JobState="COMPLETED", Restarts="0")

        print(log.read_text())
        names = ("tn", "mc", "report")
        return [[stored(each, name) for name in names] for each in (out, out.with_name("unbroken"))]


if __name__ == "__main__":
    queued, unbroken = queued_and_unbroken()
    raise SystemExit(0 if queued == unbroken else "the queue has changed the results")
