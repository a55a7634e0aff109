"""Opens the scheduler that the user asked for: this machine, a running Dask cluster, or one on a batch system."""

import logging
import os
import shlex
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from filmscope._errors import SettingsError
from filmscope.batch._cluster_options import KINDS, ClusterRequest, cluster_request, configured
from filmscope.batch._requests import require_command
from filmscope.batch._scheduler import Scheduler

Opener = Callable[[], AbstractContextManager[Scheduler]]

_CONNECT_S = 10
_RUNNING_CLUSTER_PATIENCE_S = 600


def choose_cluster(
    *, workers: int | None, address: str | None, kind: str | None, options: Mapping[str, str], private: Path
) -> Opener | None:
    """Check the call now, and open the cluster only when there is work for it. None is for this machine.

    `address` names a running Dask scheduler, and `kind` a batch system. `private` is a folder that every node sees.
    """
    if address is not None and kind is not None:
        raise SettingsError("--scheduler uses a running cluster and --cluster starts one; give only one of them")
    if options and kind is None:
        raise SettingsError("--cluster-option needs --cluster")
    if kind is not None:
        return partial(_started, cluster_request(kind.lower(), workers, options), private)
    return None if address is None else partial(_connected, address)


@contextmanager
def _connected(address: str) -> Iterator[Scheduler]:
    from distributed import Client

    from filmscope.batch._distributed import Distributed

    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SettingsError(
            f"no Dask scheduler answers at {address} ({error}); give the tcp://HOST:PORT that `dask scheduler` prints"
        ) from None
    with _quiet(), client:
        yield Distributed(client, _RUNNING_CLUSTER_PATIENCE_S)


@contextmanager
def _started(request: ClusterRequest, private: Path) -> Iterator[Scheduler]:
    import dask
    import dask_jobqueue
    from distributed import Client

    from filmscope.batch._distributed import Distributed
    from filmscope.batch._fleet import Fleet, Refused

    cluster_class = getattr(dask_jobqueue, KINDS[request.kind])
    require_command(cluster_class.job_cls.submit_command.split()[0])
    if shared := configured(request.kind, "shared-temp-directory"):
        private = Path(os.path.expandvars(shared)).expanduser()
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        stack.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
        security, tls_arguments = stack.enter_context(_credentials(private)) if request.tls else (None, [])
        # dask-jobqueue would put the credentials' paths into the script unquoted.
        job_options = {"security": None, "worker_extra_args": request.arguments["worker_extra_args"] + tls_arguments}
        try:
            cluster = stack.enter_context(cluster_class(**request.arguments, security=security))
            fleet = Fleet(cluster, request.jobs, job_options)
            stack.callback(cluster.sync, fleet.close)
            cluster.sync(fleet.start)
        except (OSError, ValueError, RuntimeError, Refused) as error:
            raise SettingsError(
                f"the {request.kind} cluster did not start ({error}); check each --cluster-option"
            ) from None
        client = stack.enter_context(Client(cluster, security=security, set_as_default=False))
        yield Distributed(client, request.wait_s, lambda: fleet.refusal)


@contextmanager
def _quiet() -> Iterator[None]:
    """A lost scheduler is reported once, with each recording, and not also as the client's tracebacks."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _credentials(parent: Path) -> Iterator[tuple[Any, list[str]]]:
    """A key for this run alone, in a folder that only the user can enter; and the workers' arguments for it."""
    from distributed import Security

    made = Security.temporary()
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="tls-", dir=parent.absolute()) as folder:
        if Path(folder).stat().st_mode & 0o077:
            raise SettingsError(
                f"{parent}: its file system lets others read the cluster's key. Set shared-temp-directory in "
                "jobqueue.yaml to a folder of your own that every node sees"
            )
        certificate, key = str(Path(folder, "certificate.pem")), str(Path(folder, "key.pem"))
        for path, text in (certificate, made.tls_worker_cert), (key, made.tls_worker_key):
            Path(path).touch(0o600)
            Path(path).write_text(text)
        files = {f"tls_{role}_cert": certificate for role in ("client", "scheduler", "worker")}
        files |= {f"tls_{role}_key": key for role in ("client", "scheduler", "worker")}
        arguments = ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
        yield Security(require_encryption=True, tls_ca_file=certificate, **files), list(map(shlex.quote, arguments))
