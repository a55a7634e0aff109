"""Keeps a number of batch jobs of Dask workers alive. All of it runs in the cluster's event loop.

Dask's own scaling does not replace a job of several processes (dask/distributed#9102), nor one that ends before its
worker connects, and it neither shows nor retries a refused submission.
"""

import asyncio
import itertools
import shlex
import sys
import time
from dataclasses import dataclass, field
from typing import Any

import dask
from dask.utils import parse_timedelta

from filmscope.batch._slurm import Submitted, header_options, parse_answer

_LOOK_S = 1
_ANSWER_S = 120  # for the batch system's commands
_QUEUE_S = 30  # between looks at the queue for a job that has not connected
_RETRY_S = (2, 300)  # the first and the longest pause after a refusal


class Refused(Exception):
    """What the batch system said."""


@dataclass
class _Member:
    job: Any  # dask-jobqueue's
    submitted: Submitted | None  # known for Slurm
    seen: float = field(default_factory=time.monotonic)
    has_connected: bool = False


class Fleet:
    def __init__(self, cluster: Any, size: int, job_options: dict[str, Any]) -> None:
        self.refusal = ""  # the batch system's last word, while it refuses
        self._cluster = cluster
        self._size = size
        self._options = cluster.new_spec["options"] | job_options
        self._members: list[_Member] = []
        self._numbers = itertools.count()
        self._closing = asyncio.Event()
        self._keeping: asyncio.Task[None] | None = None

    async def start(self) -> None:
        """Raises `Refused` if not even one job is taken."""
        await self._submit()
        self._keeping = asyncio.create_task(self._keep())

    async def close(self) -> None:
        self._closing.set()
        if self._keeping:  # not cancelled, or a job could be submitted whose number is never learnt
            await self._keeping
        await asyncio.gather(*map(self._cancel, list(self._members)))

    async def _keep(self) -> None:
        pause, retry_at = _RETRY_S[0], 0.0
        while not self._closing.is_set():
            for member in list(self._members):
                if await self._is_lost(member):
                    _say(f"Job {member.job.job_id} has ended; submitting another.")
                    await self._cancel(member)
            try:
                while len(self._members) < self._size and time.monotonic() >= retry_at and not self._closing.is_set():
                    await self._submit()
                    pause, self.refusal = _RETRY_S[0], ""
            except Refused as refusal:
                self.refusal = f"the batch system refuses its jobs ({refusal})"
                _say(f"The batch system refused a job ({refusal}); trying again in {pause} s.")
                pause, retry_at = min(2 * pause, _RETRY_S[1]), time.monotonic() + pause
            await asyncio.wait([waiting := asyncio.create_task(self._closing.wait())], timeout=_LOOK_S)
            waiting.cancel()

    async def _submit(self) -> None:
        scheduler = self._cluster.scheduler
        name = f"filmscope-{next(self._numbers)}-of-{self._size}"
        job = self._cluster.job_cls(scheduler.contact_address or scheduler.address, name=name, **self._options)
        submitted = None
        try:
            async with asyncio.timeout(_ANSWER_S):
                if job.config_name == "slurm":
                    with job.job_file() as script:
                        answer = await _ask(job.submit_command, "--parsable", *header_options(job.job_script()), script)
                    if not (submitted := parse_answer(answer)):
                        raise RuntimeError(answer)
                    job.job_id = submitted.number
                    job.cancel_command = shlex.join([job.cancel_command, *submitted.where])
                else:
                    await job.start()
        except (OSError, ValueError, RuntimeError) as error:
            raise Refused(" ".join(str(error).rpartition("stderr:")[2].split()) or "no answer") from None
        self._members.append(_Member(job, submitted))

    async def _is_lost(self, member: _Member) -> bool:
        names = (str(worker.name) for worker in self._cluster.scheduler.workers.values())
        if any(name.startswith(member.job.name) for name in names):
            member.seen, member.has_connected = time.monotonic(), True
            return False
        silent = time.monotonic() - member.seen
        if member.has_connected:  # its nanny may be starting the worker again
            return bool(silent > parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout")))
        if not member.submitted or silent < _QUEUE_S:
            return False
        member.seen = time.monotonic()
        try:
            async with asyncio.timeout(_ANSWER_S):
                queued = await _ask("squeue", "-h", "-o", "%i", *member.submitted.where, "-j", member.job.job_id)
        except (OSError, RuntimeError) as error:
            return "Invalid job id" in str(error)
        return member.job.job_id not in queued.split()

    async def _cancel(self, member: _Member) -> None:
        self._members.remove(member)
        try:
            await asyncio.wait_for(member.job.close(), _ANSWER_S)
        except OSError:
            _say(f"Job {member.job.job_id} could not be cancelled. It ends by itself once this run has.")


async def _ask(*command: str) -> str:
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*command, stdout=pipe, stderr=pipe)
    try:
        answer, complaint = await process.communicate()
    except asyncio.CancelledError:
        process.kill()
        raise
    if process.returncode:
        raise RuntimeError(complaint.decode(errors="replace"))
    return answer.decode(errors="replace")


def _say(line: str) -> None:
    print(line, file=sys.stderr)
